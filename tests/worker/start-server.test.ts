import { spawn } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { loopbackCluster } from "../../src/worker/cluster.ts";
import { freePort } from "../../src/worker/embedded-server.ts";
import { startServer } from "../../src/worker/start-server.ts";

const LOST = "listen tcp 127.0.0.1:40001: bind: address already in use";
/** A healthy server says that it has no such workflow. */
const SERVES = `require("node:http2").createServer().on("stream", (stream) => {
  const answer = { ":status": 200, "content-type": "application/grpc", "grpc-status": "5" };
  stream.on("error", () => {}).respond(answer, { endStream: true });
}).listen(process.argv[1], "127.0.0.1")`;

/** The server dies with each of these words in turn, and then serves. */
async function startAfter(deaths: string[]) {
  const port = await freePort();
  let tries = 0;
  const outcome = await startServer(loopbackCluster(port), () => {
    const words = deaths.at(tries++);
    if (words) return spawn("sh", ["-c", 'echo "$0" >&2; exit 1', words]);
    const child = spawn(process.execPath, ["-e", SERVES, String(port)]);
    onTestFinished(() => void child.kill());
    return child;
  }).then(() => "up", String);
  return { outcome, tries };
}

test("a server that loses a port is started again, though not for ever", async () => {
  expect(await startAfter([LOST, LOST])).toEqual({ outcome: "up", tries: 3 });
  expect(await startAfter(Array<string>(9).fill(LOST))).toEqual({ outcome: `Error: ${LOST}`, tries: 5 });
});

test("a server that dies of anything else is reported at once, in its own words", async () => {
  expect(await startAfter(["disk I/O error"])).toEqual({ outcome: "Error: disk I/O error", tries: 1 });
});
