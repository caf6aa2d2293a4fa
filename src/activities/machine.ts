/** The machine that `bench` itself runs on: its commands, its processes and the package's own files. */
import { spawn, type SpawnOptions } from "node:child_process";
import { accessSync, constants, readFileSync, readlinkSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { z } from "zod";
import { codeOf } from "../domain/fault.ts";

/** Set-up may use the package managers, but pulls no image and downloads nothing directly. */
export const mirrorsOnly = (): boolean => process.env.BENCH_MIRRORS_ONLY === "1";

export function packagePath(...below: string[]): string {
  return join(fileURLToPath(new URL("../..", import.meta.url)), ...below);
}

export function findCommand(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"].filter(Boolean);
  return folders.map((folder) => join(folder, name)).find((path) => attempt(() => accessSync(path, constants.X_OK)).ok);
}

/** Resolves to standard output. A failure's message ends with the last of what the command printed. */
export function execute(program: string, args: string[], options: SpawnOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    let [stdout, stderr] = ["", ""];
    child.stdout.setEncoding("utf8").on("data", (text: string) => (stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => (stderr = (stderr + text).slice(-3000)));
    child.on("error", (error) => reject(new Error(`${program} could not be run: ${error.message}`)));
    child.on("close", (code) =>
      code === 0 ? resolve(stdout) : reject(new Error(`${program} failed: ${(stderr || stdout.slice(-3000)).trim()}`)),
    );
  });
}

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "oxbench-"));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Tells a process from a later one with the same id, and from one in another container. */
export const ProcessIdentity = z.object({ machine: z.string(), pid: z.number(), started: z.string().optional() });
export type ProcessIdentity = z.infer<typeof ProcessIdentity>;

export function thisProcess(): ProcessIdentity {
  const namespace = attempt(() => readlinkSync("/proc/self/ns/pid")).value ?? "";
  return { machine: `${hostname()} ${namespace}`.trim(), pid: process.pid, started: startOf(process.pid) };
}

export function livenessOf({ machine, pid, started }: ProcessIdentity): "alive" | "dead" | "elsewhere" {
  if (machine !== thisProcess().machine) return "elsewhere";
  if (started !== undefined) return startOf(pid) === started ? "alive" : "dead";
  return codeOf(attempt(() => process.kill(pid, 0)).error) === "ESRCH" ? "dead" : "alive";
}

/** Linux only. A zombie has none. */
function startOf(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, "utf8")).value;
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? undefined : fields?.[19];
}

function attempt<T>(call: () => T): { ok: boolean; value?: T; error?: unknown } {
  try {
    return { ok: true, value: call() };
  } catch (error) {
    return { ok: false, error };
  }
}
