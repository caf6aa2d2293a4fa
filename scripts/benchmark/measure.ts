import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { bench, type Finished, type Launch, read } from "../../tests/support/bench.ts";
import { scratch } from "../../tests/support/folders.ts";

export const run = (program: string, args: string[], options?: object) =>
  promisify(execFile)(program, args, { maxBuffer: 1 << 28, ...options });

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Takes the two in turn, so that a slow spell of the machine falls on both. Returns the median of each. */
export async function sideBySide(rounds: number, ...sides: ((round: number) => Promise<number>)[]) {
  const figures = sides.map((): number[] => []);
  for (let round = 1; round <= rounds; round++) {
    for (const [index, side] of sides.entries()) figures[index].push(await side(round));
  }
  return figures.map(median);
}

/** The whole command, from its start to its exit. `preload` is a file in this folder that Node loads first. */
export function timedBench(args: string[], launch: Launch = {}, preload?: string) {
  return timedNode((env) => bench(args, { ...launch, env: { ...launch.env, ...env } }), preload);
}

/** `start` runs a Node program with these further variables. */
export async function timedNode(start: (env: Launch["env"]) => Promise<Omit<Finished, "cwd">>, preload?: string) {
  const PEAK_FILE = join(scratch(), "peak");
  const imports = ["peak-memory.js", preload ?? []].flat().map((file) => `--import=${new URL(file, import.meta.url)}`);
  const began = performance.now();
  const finished = await start({ PEAK_FILE, NODE_OPTIONS: imports.join(" ") });
  const secs = (performance.now() - began) / 1000;
  if (finished.status !== 0) throw new Error(`bench exited with ${finished.status}:\n${finished.stderr.slice(-3000)}`);
  return { ...finished, secs, peakMib: Math.round(Number(read(PEAK_FILE)) / 1024) };
}

export function show(measure: string, ratio: number, detail: string): void {
  console.log(`\n${measure}: ${ratio.toFixed(2)} times (${detail})`);
}

export const secs = (value: number) => `${value.toFixed(1)} s`;
export const millis = (value: number) => `${(value * 1000).toFixed(2)} ms`;
