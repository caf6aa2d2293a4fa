import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Temporal } from "../../src/client/temporal/temporal.ts";
import { benchHere } from "../support/bench-here.ts";
import { NAMESPACE, TemporalServer } from "../support/temporal-server.ts";

test("a call that waits for a dead server rejects when the connection is closed, and nothing else is thrown", async () => {
  const server = await TemporalServer.create();
  const cluster = { connection: { address: server.env.TEMPORAL_ADDRESS }, namespace: NAMESPACE };
  const temporal = await Temporal.connect(cluster).finally(() => server.kill());
  const call = temporal.listeners().catch((error: unknown) => error);
  await sleep(500);
  temporal.close();
  expect(await call).toMatchObject({ code: 14 });
});

test("a proxy whose server stays away is quoted in the error, and not the deadline that ends the retries", async () => {
  const server = await TemporalServer.create();
  await server.kill();
  const front = await server.startGuardedFront("made-up-temporal-key");
  onTestFinished(front.close);
  const { status, stderr } = await benchHere(["status"], { env: front.env });
  expect(stderr).toMatch(/cannot be used: .*The server behind this proxy failed.*ECONNREFUSED/);
  expect(status).toBe(2);
});
