/** Lets containers with no route out reach one server on this machine's loopback, through a Unix socket. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { scratch } from "../../../tests/support/folders.ts";
import { NAMESPACE_ADDRESS } from "./engine.ts";

const INNER_HALF = `
const [path, host, port] = process.argv.slice(1);
net.createServer((client) => stream.pipeline(client, net.connect(path), client, () => {}))
  .listen(Number(port), host, () => console.log("listening"));
process.stdin.on("end", () => process.exit()).resume();`;

/** `enter` is the command that enters the containers' namespace. Resolves to the server's URL in there. */
export async function relayInto(enter: string[], url: string) {
  const { port } = new URL(url);
  const path = join(scratch(), "relay.sock");
  const outer = createServer((client) => pipeline(client, connect(Number(port), "127.0.0.1"), client, () => {}));
  await once(outer.listen(path), "listening");
  const [program, ...args] = [...enter, process.execPath, "-e", INNER_HALF, path, NAMESPACE_ADDRESS, port];
  const inner = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
  await once(inner.stdout, "data");
  const close = () => {
    inner.kill();
    outer.close();
  };
  return { url: `http://${NAMESPACE_ADDRESS}:${port}`, close };
}
