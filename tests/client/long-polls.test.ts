/** Waiting for a run's end, against a server whose long polls last no time: hours of a run pass in a moment. */
import { getEventListeners, once } from "node:events";
import { createServer } from "node:http2";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Temporal } from "../../src/client/temporal/temporal.ts";
import type { Manifest } from "../../src/domain/manifest.ts";

const [OK, NOT_FOUND, UNAVAILABLE] = [0, 5, 14];
const RUN = { name: "run", id: "1" } as Manifest;

/** `statusOf` gives each poll's gRPC status, or nothing to leave it open. With `OK`, nothing has happened yet. */
async function standIn(statusOf: (poll: number) => number | undefined) {
  let polls = 0;
  const server = createServer().on("stream", (stream, headers) => {
    stream.on("error", () => undefined).resume();
    const status = headers[":path"]?.endsWith("/GetWorkflowExecutionHistory") ? statusOf(++polls) : OK;
    if (status === undefined) return;
    stream.respond({ ":status": 200, "content-type": "application/grpc" }, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": String(status) }));
    stream.end(status === OK ? Buffer.alloc(5) : undefined);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { connection: { address: `127.0.0.1:${(server.address() as AddressInfo).port}` }, namespace: "default" };
}

test("a hundred polls give no warning", async () => {
  const warnings: string[] = [];
  const note = ({ name }: Error) => warnings.push(name);
  process.on("warning", note);
  onTestFinished(() => void process.off("warning", note));
  const temporal = await Temporal.connect(await standIn((poll) => (poll < 100 ? OK : NOT_FOUND)));
  onTestFinished(temporal.close);
  expect(await temporal.ending(RUN, new AbortController().signal)).toEqual({ how: "lost" });
  expect(warnings).not.toContain("MaxListenersExceededWarning");
});

test("a wait leaves no listener on its signal, and outlasts a server that is away for a moment", async () => {
  const temporal = await Temporal.connect(await standIn((poll) => [OK, UNAVAILABLE, OK, NOT_FOUND][poll - 1]));
  onTestFinished(temporal.close);
  const { signal } = new AbortController();
  expect(await temporal.ending(RUN, signal)).toEqual({ how: "lost" });
  await expect.poll(() => getEventListeners(signal, "abort")).toEqual([]);
});

test.each([
  ["is open", [undefined]],
  ["waits to be retried", [UNAVAILABLE]],
  ["is open after a retry", [UNAVAILABLE, undefined]],
])("an abort ends the wait while a poll %s", async (_, statuses) => {
  const stop = new AbortController();
  const cluster = await standIn((poll) => {
    if (poll === statuses.length) setTimeout(() => stop.abort(), 20);
    return statuses[poll - 1];
  });
  const temporal = await Temporal.connect(cluster);
  onTestFinished(temporal.close);
  await expect(temporal.ending(RUN, stop.signal)).rejects.toMatchObject({ name: "AbortError" });
});
