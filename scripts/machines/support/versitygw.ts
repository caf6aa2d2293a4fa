/** Versity Gateway on loopback: a real S3 server, which checks the keys and the region of every request. */
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll } from "vitest";
import { freePort } from "../../../src/worker/embedded-server.ts";
import { cleanEnv, until } from "../../../tests/support/bench.ts";
import { scratch } from "../../../tests/support/folders.ts";
import { goProgram } from "./go.ts";

export const BUCKET = "s3://bench";

const stops: (() => unknown)[] = [];
afterAll(() => stops.splice(0).forEach((stop) => stop()));

/** Resolves to the variables that lead to it. It has the one empty bucket, and ends with the test file. */
export async function startVersitygw(region = "us-east-1") {
  const [program, port, folder] = [await goProgram("versitygw"), await freePort(), scratch()];
  const [id, secret] = ["made-up-id", randomUUID()];
  mkdirSync(join(folder, "bench"));
  const args = ["--port", `127.0.0.1:${port}`, "--region", region, "--quiet", "posix", folder];
  const env = cleanEnv({ ROOT_ACCESS_KEY_ID: id, ROOT_SECRET_ACCESS_KEY: secret });
  const child = spawn(program, args, { env, stdio: ["ignore", "ignore", "inherit"] });
  stops.push(() => child.kill("SIGKILL"));
  const url = `http://127.0.0.1:${port}`;
  await until("versitygw answers", () => fetch(url).catch(() => false));
  return {
    AWS_ENDPOINT_URL: url,
    AWS_ACCESS_KEY_ID: id,
    AWS_SECRET_ACCESS_KEY: secret,
    AWS_REGION: region,
    AWS_CONFIG_FILE: "/dev/null",
    AWS_EC2_METADATA_DISABLED: "true",
  };
}
