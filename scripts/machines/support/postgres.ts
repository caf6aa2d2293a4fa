/** A PostgreSQL server of the test file's own, on loopback. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, readdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { execute, findCommand } from "../../../src/host/commands.ts";
import { freePort } from "../../../src/worker/embedded-server.ts";
import { until } from "../../../tests/support/bench.ts";
import { scratch } from "../../../tests/support/folders.ts";

const NOBODY = 65534;
const DEBIAN_VERSIONS = "/usr/lib/postgresql";

export interface Postgres {
  port: number;
  user: string;
  password: string;
  sql(statement: string, database?: string): Promise<string>;
}

let server: ChildProcess | undefined;
afterAll(async () => {
  // Unlike SIGKILL, this ends its other processes too.
  if (server?.kill("SIGQUIT")) await once(server, "exit");
});

export async function startPostgres(): Promise<Postgres> {
  const [bin, port, folder, user] = [programsFolder(), await freePort(), scratch(), "temporal"];
  // PostgreSQL refuses to run as root.
  const account = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (account) chownSync(folder, NOBODY, NOBODY);
  const options = { ...account, cwd: folder };
  const init = ["--pgdata", folder, "--username", user, "--auth", "trust", "--no-sync", "--no-locale", "-E", "UTF8"];
  await execute(join(bin, "initdb"), init, options);
  const settings = [`port=${port}`, "listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off"];
  const args = ["-D", folder, ...settings.flatMap((setting) => ["-c", setting])];
  server = spawn(join(bin, "postgres"), args, { ...options, stdio: "ignore" });
  const sql = (statement: string, database = "postgres") =>
    execute(join(bin, "psql"), ["-X", "-c", statement, `postgresql://${user}@127.0.0.1:${port}/${database}`]);
  await until("PostgreSQL answers", () => sql("SELECT 1").catch(() => false));
  return { port, user, password: "unchecked", sql };
}

function programsFolder(): string {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const installed = versions.map((version) => join(DEBIAN_VERSIONS, version, "bin/initdb")).find(existsSync);
  const initdb = installed ?? findCommand("initdb");
  if (!initdb) throw new Error("These tests need PostgreSQL's server: sudo apt-get install postgresql");
  return dirname(realpathSync(initdb));
}
