/** AFL++ on one core, timed by the processor time that it and its runs use. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { sum } from "../../../src/domain/lists.ts";
import { scratch } from "../../../tests/support/folders.ts";

const TICKS_PER_SECOND = 100;
/** Processor time after which a run that AFL++ gave up on is taken to be a hang. */
const HANG_SECS = 3;
const VARIABLES = {
  AFL_NO_UI: "1",
  AFL_NO_AFFINITY: "1",
  AFL_SKIP_CPUFREQ: "1",
  AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES: "1",
};

export function requireAfl(): void {
  const missing = ["afl-fuzz", "afl-clang-fast"].filter((name) => spawnSync(name, ["-h"]).error);
  if (missing.length > 0) {
    throw new Error(`This benchmark needs AFL++, and ${missing[0]} is not on PATH. On Debian: apt-get install afl++`);
  }
}

/** Of a process, of its children that have ended, and of those that live. */
function cpuSecsBelow(pid: number): number {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    return sum(fields.slice(11, 15).map(Number)) / TICKS_PER_SECOND + sum(children.map(Number).map(cpuSecsBelow));
  } catch {
    // It has just ended.
    return 0;
  }
}

function listInputs(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  return names.filter((name) => name !== "README.txt").map((name) => join(folder, name));
}

interface Campaign {
  /** `@@` is the input's path. Without it, the input is standard input. */
  command: string[];
  seeds: string;
  seconds: number;
  /** Is shown each crash and hang, and says whether to stop. */
  stopsAt?: (input: string) => boolean;
}

export async function fuzz({ command, seeds, seconds, stopsAt }: Campaign) {
  const output = scratch();
  const args = ["-s", "1", "-t", "1000", "-m", "none", "-i", seeds, "-o", output, "--", ...command];
  const child = spawn("afl-fuzz", args, { cwd: scratch(), env: { ...process.env, ...VARIABLES } });
  const closed = once(child, "close");
  let log = "";
  child.stdout.on("data", (chunk) => (log = (log + chunk).slice(-3000)));
  child.stderr.resume();

  const began = performance.now();
  const seen = new Set<string>();
  let secs = 0;
  let input: string | undefined;
  try {
    while (secs < seconds && input === undefined) {
      await sleep(Math.min(200, 10 + 100 * secs));
      if (child.exitCode !== null || child.signalCode !== null) throw new Error(`afl-fuzz gave up:\n${log}`);
      secs = Math.max(secs, cpuSecsBelow(child.pid ?? 0));
      const saved = ["crashes", "hangs"].flatMap((kind) => listInputs(join(output, "default", kind)));
      input = saved.find((path) => !seen.has(path) && seen.add(path) && stopsAt?.(path));
    }
  } finally {
    child.kill("SIGINT");
    await closed;
  }
  const clockSecs = (performance.now() - began) / 1000;
  const stats = join(output, "default/fuzzer_stats");
  const executions = Number(existsSync(stats) && /execs_done\s*: (\d+)/.exec(readFileSync(stats, "utf8"))?.[1]);
  return { secs, clockSecs, executions, input };
}

/** Whether the harness aborts, crashes or hangs on the input. */
function objects(harness: string, input: string): boolean {
  const script = `ulimit -c 0; ulimit -t ${HANG_SECS}; exec "$0" < "$1"`;
  return spawnSync("sh", ["-c", script, harness, input], { stdio: "ignore" }).status !== 0;
}

/**
 * Each folder holds a `harness` and its `seeds`. An input counts if it stops the harness with the faulty port, and not the
 * one with the right port. Seeds are tried first, since AFL++ passes over those that crash.
 */
export async function findWithAfl(faulty: string, right: string | undefined, seconds: number) {
  const [harness, seeds] = [join(faulty, "harness"), join(faulty, "seeds")];
  const showsFault = (input: string) => objects(harness, input) && !(right && objects(join(right, "harness"), input));
  const seed = listInputs(seeds).find(showsFault);
  if (seed) return { secs: 1 / TICKS_PER_SECOND, executions: 0, input: seed };
  return fuzz({ command: [harness], seeds, seconds, stopsAt: showsFault });
}
