/** A translation's instructions over the optimised C's: a figure for speed where the vectors are too short to time. */
import { z } from "zod";
import { sum } from "../../domain/lists.ts";
import { type CpuMicros, worthCounting } from "../../domain/measures/speed.ts";
import { hasOriginalC, type ProgramWithC, whyNoC } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { type Grader, inKeptBox } from "../grader.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { buildHarness } from "../vectors/observe.ts";
import { type Count, countInstructions, CUT_SHORT, NO_VALGRIND } from "./callgrind.ts";
import type { Measure, Scoring } from "./measure.ts";
import { buildOptimised } from "./speed.ts";

const missing = (why: string) => ({ metrics: { instruction_ratio: { value: null, not_measured: why } } });

export const instructionRatio: Measure = {
  // Starting valgrind takes longer than all the vectors of a small program, so the quickest grading goes without.
  isWanted: ({ differential, skipTests }) => differential > 0 && !skipTests,
  async take(scoring) {
    const ratio = await countAgainstC(scoring);
    return typeof ratio === "string" ? missing(ratio) : { metrics: { instruction_ratio: { value: ratio } } };
  },
  missing,
};

/** Counting slows this much CPU time to over ten seconds, and the clock can measure it well. */
const TOO_LONG_MICROS = 250_000;

/** Code runs some 50 times slower than usual. A long `memmove` is counted byte by byte, and would go on for minutes. */
const countingLimitSecs = (micros: number) => 5 + (100 * micros) / 1e6;

/** The ratio, or why there is none. */
async function countAgainstC(scoring: Scoring): Promise<number | string> {
  const { grader, program, settings, tested } = scoring;
  if (!hasOriginalC(program)) return whyNoC(program);
  if (!tested) return "the run is build only";
  const { check, test } = tested;
  const chosen = worthCounting(program.vectors.filter(({ name }) => check.counted.includes(name)));
  const longestOf = (micros: CpuMicros = {}) => Math.max(0, ...chosen.map(({ name }) => micros[name] ?? 0));
  const [cMicros, rustMicros] = [longestOf(check.cpuMicros), longestOf(test.cpuMicros)];
  if (Math.max(cMicros, rustMicros) >= TOO_LONG_MICROS) return "the vectors take too long to count";

  const harness = await buildHarness(grader, program, settings);
  const limitedFor = (micros: number) => ({ ...harness, timeoutSecs: countingLimitSecs(micros) });
  const original = await countOriginal(grader, program, limitedFor(cMicros), chosen);
  if (typeof original === "string") return original;

  const vectors = chosen.filter(({ name }) => original.vectors.includes(name));
  const underTest = { binary: await tested.binary() };
  const counts = await inKeptBox(scoring, (box) => countEach(box, limitedFor(rustMicros), underTest, vectors));
  const failure = counts.find((count) => typeof count === "string");
  if (failure) return `the translation ${failure}`;
  return Number((total(counts) / original.instructions).toPrecision(3));
}

const CountOfTheC = z.union([z.string(), z.object({ vectors: z.array(z.string()), instructions: z.number() })]);
type CountOfTheC = z.infer<typeof CountOfTheC>;

/** The vectors on which the C can be counted, which are then the same for every contestant, and its total on them. */
async function countOriginal(
  grader: Grader,
  program: ProgramWithC,
  harness: Harness,
  chosen: Vector[],
): Promise<CountOfTheC> {
  const { caps } = harness;
  const make = async (): Promise<CountOfTheC> => {
    const built = await buildOptimised(grader, program, caps);
    if (typeof built === "string") return built;
    const counts = await grader.withOwnBox(caps, (box) => countEach(box, harness, built, chosen));
    const vectors = chosen.filter((_, index) => typeof counts[index] === "number").map(({ name }) => name);
    // A vector is left out only for a reason that will hold next time too.
    const accident = counts.find((count) => count === CUT_SHORT || count === NO_VALGRIND);
    if (accident ?? vectors.length === 0) return `the optimised C ${accident ?? counts[0]}`;
    return { vectors, instructions: total(counts) };
  };
  const inputs = [fingerprint(program), caps, chosen.map(({ name }) => name)];
  return grader.cachedJson("instructions", inputs, CountOfTheC, make, (count) => typeof count === "string");
}

function countEach(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]): Promise<Count[]> {
  return Promise.all(vectors.map((vector) => countInstructions(box, harness, underTest, vector)));
}

const total = (counts: Count[]): number => sum(counts.filter((count) => typeof count === "number"));
