/** Servers that no package manager ships as programs, built from their Go modules into the cache. */
import { existsSync } from "node:fs";
import { mkdir, rename } from "node:fs/promises";
import { dirname } from "node:path";
import { z } from "zod";
import { execute, findCommand } from "../../../src/host/commands.ts";
import { cacheFolder } from "../../../src/host/paths.ts";

const TEMPORAL = "go.temporal.io/server@v1.31.0";
const VERSITYGW = "github.com/versity/versitygw@v1.8.0";

const PROGRAMS = {
  "temporal-server": { module: TEMPORAL, main: "./cmd/server" },
  "temporal-sql-tool": { module: TEMPORAL, main: "./cmd/tools/sql" },
  versitygw: { module: VERSITYGW, main: "./cmd/versitygw" },
};

/** The path of the program. It is linked statically, so it runs in any image. */
export async function goProgram(name: keyof typeof PROGRAMS): Promise<string> {
  const { module, main } = PROGRAMS[name];
  const path = cacheFolder("machines/go", module, name);
  if (existsSync(path)) return path;
  console.error(`Building ${name} from ${module} (some minutes, once).`);
  await mkdir(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  // Not `go install`, which refuses a module that has `replace` lines.
  await go(["build", "-o", draft, main], await sourceOf(module));
  await rename(draft, path);
  return path;
}

/** The read-only folder of Temporal's source, which has its `schema/` and `config/`. */
export const temporalSource = (): Promise<string> => sourceOf(TEMPORAL);

async function sourceOf(module: string): Promise<string> {
  const answer = await go(["mod", "download", "-json", module], "/");
  return z.object({ Dir: z.string() }).parse(JSON.parse(answer)).Dir;
}

async function go(args: string[], cwd: string): Promise<string> {
  if (!findCommand("go")) throw new Error("These tests need Go 1.26 or later on the PATH.");
  // Only the machine's module proxy: `direct` would go on to each module's own host.
  const proxies = (await execute("go", ["env", "GOPROXY"])).trim();
  const GOPROXY = proxies.replace(/[,|]direct$/, "");
  return execute("go", args, { cwd, env: { ...process.env, CGO_ENABLED: "0", GOPROXY } });
}
