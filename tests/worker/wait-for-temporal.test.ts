import { once } from "node:events";
import { createServer } from "node:http2";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { loopbackCluster, waitForTemporal } from "../../src/worker/cluster.ts";
import { freePort } from "../../src/worker/embedded-server.ts";

const [NOT_FOUND, UNAVAILABLE] = ["5", "14"];

test("a server whose port is open is waited for until it is healthy, however many calls that takes", async () => {
  let calls = 0;
  const server = createServer().on("stream", (stream) => {
    const [status, message] = ++calls <= 15 ? [UNAVAILABLE, "Frontend is not healthy yet"] : [NOT_FOUND, "no workflow"];
    const answer = { "content-type": "application/grpc", "grpc-status": status, "grpc-message": message };
    stream.on("error", () => undefined).respond({ ":status": 200, ...answer }, { endStream: true });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  await waitForTemporal(loopbackCluster((server.address() as AddressInfo).port));
  expect(calls).toBe(16);
});

test("a server that has ended is not waited for", async () => {
  await expect(waitForTemporal(loopbackCluster(await freePort()), () => true)).rejects.toThrow();
});
