/** moto, an emulator of S3, on loopback. `npm run setup -- --tests` installs it. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { afterAll } from "vitest";
import { cacheFolder } from "../../src/host/paths.ts";
import { cleanEnv } from "./bench.ts";

export const BUCKET = "s3://bench";

// One request at a time: moto's conditional writes take no lock, where those of S3 are atomic.
const SERVE = `
from moto.server import create_backend_app
from werkzeug.serving import make_server
server = make_server("127.0.0.1", 0, create_backend_app("s3"))
print(server.port, flush=True)
server.serve_forever()`;

const stops: (() => unknown)[] = [];
afterAll(() => stops.splice(0).forEach((stop) => stop()));

/** Resolves to the variables that lead to it. It has the one empty bucket, and ends with the test file. */
export async function startS3Emulator(): Promise<Record<string, string>> {
  const python = cacheFolder("moto/bin/python");
  if (!existsSync(python)) throw new Error(`${python} is missing. Run \`npm run setup -- --tests\`.`);
  const child = spawn(python, ["-c", SERVE], { env: cleanEnv(), stdio: ["ignore", "pipe", "pipe"] });
  stops.push(() => child.kill("SIGKILL"));
  let complaint = "";
  child.stderr.on("data", (text) => (complaint = (complaint + text).slice(-2000)));
  const [port] = await Promise.race([once(child.stdout, "data"), once(child, "close")]);
  if (child.exitCode !== null) throw new Error(`moto did not start: ${complaint}`);

  const url = `http://127.0.0.1:${Number(String(port))}`;
  const made = await fetch(BUCKET.replace("s3:/", url), { method: "PUT" });
  if (!made.ok) throw new Error(`moto made no bucket: ${await made.text()}`);
  return {
    AWS_ENDPOINT_URL: url,
    AWS_ACCESS_KEY_ID: "made-up-id",
    AWS_SECRET_ACCESS_KEY: "made-up-s3-secret-0123456789",
    AWS_REGION: "us-east-1",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_EC2_METADATA_DISABLED: "true",
  };
}
