import { z } from "zod";
import { sizeOfFiles, type Vector } from "../vector.ts";

/** The translation over the optimised C, as medians: below 1 is better than the C. */
export const Speed = z.object({ time_ratio: z.number(), memory_ratio: z.number().nullable() });
export type Speed = z.infer<typeof Speed>;

/** The CPU time of the vectors that were long enough to time, by name. */
export const CpuMicros = z.record(z.string(), z.number());
export type CpuMicros = z.infer<typeof CpuMicros>;

/** Starting a process takes a millisecond or two, and varies by as much. */
const LONG_ENOUGH_MICROS = 20_000;
export const TOO_SHORT = `the vectors are too short to time: none takes ${LONG_ENOUGH_MICROS / 1000} ms of CPU`;

/** Finds the vectors worth timing from runs that are made anyway, so that short ones cost nothing more. */
export class Stopwatch {
  private readonly least = new Map<string, number>();

  note(vector: string, micros: number): void {
    this.least.set(vector, Math.min(micros, this.least.get(vector) ?? Infinity));
  }

  longEnough(): CpuMicros {
    return Object.fromEntries([...this.least].filter(([, micros]) => micros >= LONG_ENOUGH_MICROS));
  }
}

const MOST_VECTORS = 3;
const MOST_ROUNDS = 5;
/** No further vector is chosen, and no further round begun, past this much time. */
const BUDGET_MICROS = 3_000_000;

export interface Usage {
  micros: number;
  peakKb: number;
}
/** Each side's run of each vector. */
export type Round = Record<"c" | "rust", Usage[]>;

/** The longest vectors, on either side: a slow translation of a quick C can be timed too. */
export function worthTiming(counted: string[], c: CpuMicros = {}, rust: CpuMicros = {}): string[] {
  const cost = (name: string) => (c[name] ?? 0) + (rust[name] ?? 0);
  const longest = counted.filter((name) => cost(name) > 0).sort((a, b) => cost(b) - cost(a));
  let spent = 0;
  return longest.slice(0, MOST_VECTORS).filter((name, index) => (spent += cost(name)) <= BUDGET_MICROS || index === 0);
}

const COUNTED_VECTORS = 2;

/** Those with the most input and output. No clock has a say, so every contestant and every rerun gets the same. */
export function worthCounting(vectors: Vector[]): Vector[] {
  const size = ({ argv, stdin, stdout, stateIn, stateOut, files, changes }: Vector) =>
    [...argv, stdin, stdout.pattern, stateIn, stateOut].join("").length + sizeOfFiles(files, changes);
  // One that ends in an error has often done none of the program's work.
  const isError = ({ rc }: Vector) => Number(rc !== 0);
  return vectors.toSorted((a, b) => isError(a) - isError(b) || size(b) - size(a)).slice(0, COUNTED_VECTORS);
}

export function enoughRounds(rounds: Round[], elapsedMs: number): boolean {
  if (rounds.length === 0) return false;
  return rounds.length >= MOST_ROUNDS || 1000 * elapsedMs >= BUDGET_MICROS || !isLongEnough(rounds);
}

/** Nothing if the vectors turn out short after all: the C was first seen unoptimised, and one reading can be noise. */
export function speedOf(rounds: Round[]): Speed | undefined {
  if (!isLongEnough(rounds)) return undefined;
  const ratio = (of: (side: Usage[]) => number) =>
    Number(median(rounds.map(({ c, rust }) => of(rust) / of(c))).toPrecision(3));
  const memory = ratio((side) => Math.max(...side.map(({ peakKb }) => peakKb)));
  return {
    // Some kernels count in ticks, and report no time at all for a quick run.
    time_ratio: ratio((side) => side.reduce((total, { micros }) => total + Math.max(micros, 500), 0)),
    memory_ratio: Number.isFinite(memory) ? memory : null,
  };
}

function isLongEnough(rounds: Round[]): boolean {
  const longest = rounds.map(({ c, rust }) => Math.max(...[...c, ...rust].map(({ micros }) => micros)));
  return median(longest) >= LONG_ENOUGH_MICROS;
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}
