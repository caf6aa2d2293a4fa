import { z } from "zod";
import { sizeOfFiles, type Vector } from "../vector.ts";

const Spread = z.tuple([z.number(), z.number()]);

/** The translation over the optimised C, as medians: below 1 is better than the C. Earlier releases gave only those. */
export const Speed = z.object({
  time_ratio: z.number(),
  memory_ratio: z.number().nullable(),
  time_spread: Spread.optional().describe("The quartiles of the rounds' ratios."),
  memory_spread: Spread.optional().describe("Likewise."),
  rounds: z.number().int().optional(),
  basis: z.enum(["workloads", "scaled", "vectors"]).optional().describe("The kind of run that was timed."),
  timed_on: z.string().optional().describe("Those runs, in words."),
  c_secs: z.number().optional().describe("The C's CPU time for one round."),
  c_peak_kb: z.number().optional(),
});
export type Speed = z.infer<typeof Speed>;

export const WorkloadFailure = z.object({
  what: z.string(),
  diverges: z
    .boolean()
    .describe("It answered a timed run wrongly, and the C is defined on that. It is then not verified."),
});
export type WorkloadFailure = z.infer<typeof WorkloadFailure>;

export const Scaling = z.object({ way: z.enum(["whole", "counted", "lines", "argument"]), times: z.number().int() });
export type Scaling = z.infer<typeof Scaling>;

/** What a program that has no workload is timed on. */
export const TimingPlan = z.object({
  vectors: z.array(z.string()),
  scaling: Scaling.optional(),
  /** None of them is much longer than the start of a process. */
  isStartup: z.boolean(),
});
export type TimingPlan = z.infer<typeof TimingPlan>;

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

export const MOST_VECTORS = 3;
/** No further vector is chosen past this much time. */
const BUDGET_MICROS = 300_000;

/** The longest of these vectors, by times that a `Stopwatch` took. */
export function worthTiming(counted: string[], micros: CpuMicros = {}): string[] {
  const cost = (name: string) => micros[name] ?? 0;
  const longest = counted.filter((name) => cost(name) > 0).sort((a, b) => cost(b) - cost(a));
  let spent = 0;
  return longest.slice(0, MOST_VECTORS).filter((name, index) => (spent += cost(name)) <= BUDGET_MICROS || index === 0);
}

/** Those with the most input and output. No clock has a say, so every contestant and every rerun gets the same. */
export function largestFirst(vectors: Vector[]): Vector[] {
  const size = ({ argv, stdin, stdout, stateIn, stateOut, files, changes }: Vector) =>
    [...argv, stdin, stdout.pattern, stateIn, stateOut].join("").length + sizeOfFiles(files, changes);
  // One that ends in an error has often done none of the program's work.
  const isError = ({ rc }: Vector) => Number(rc !== 0);
  return vectors.toSorted((a, b) => isError(a) - isError(b) || size(b) - size(a));
}
