import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { connectWithRetries } from "../../src/client/temporal/connection.ts";
import { NAMESPACE, TemporalServer } from "../support/temporal-server.ts";

test("a call that waits for a dead server rejects when the line is hung up, and nothing else is thrown", async () => {
  const server = await TemporalServer.create();
  const cluster = { connection: { address: server.env.TEMPORAL_ADDRESS }, namespace: NAMESPACE };
  const { connection, hangUp } = await connectWithRetries(cluster).finally(() => server.kill());
  const call = connection.workflowService.getSystemInfo({}).catch((error: unknown) => error);
  await sleep(500);
  hangUp();
  expect(await call).toMatchObject({ code: 14 });
});
