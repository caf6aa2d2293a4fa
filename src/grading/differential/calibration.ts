/**
 * Decides, for one program, what the oracle varies and which sanitizer findings it tolerates. The answer to a new input
 * must not depend on anything that C leaves unspecified. The exception is what the program's own vectors already depend
 * on: every translation that passed has copied that, and dropping such inputs would leave nothing to compare.
 */
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import { sampleEvenly, upperMedian } from "../../domain/lists.ts";
import { ANYTHING, sizeOfFiles, type Vector } from "../../domain/vector.ts";
import { allSettledOrThrow } from "../../host/promises.ts";
import { fingerprint } from "../../store/hash.ts";
import { BuildCutShort } from "../build/build-failure.ts";
import type { Grader } from "../grader.ts";
import { listTargets } from "../search/targets.ts";
import { mapUntilStuck } from "../vectors/judge.ts";
import { FIXED_DATE } from "../vectors/observe.ts";
import {
  type Buildable,
  buildOptimisedVariant,
  buildSanitized,
  buildTrapping,
  buildUnoptimisedVariant,
  findsMemoryErrors,
  type InputSource,
  sanitizerVariables,
  type Variant,
  withVariables,
} from "./builds.ts";
import { withArgumentsLeftToRight } from "./c-source.ts";
import { findingKey, isFloatCast } from "./sanitizer-findings.ts";
import { type Influence, INFLUENCES, traitsOf } from "./influences.ts";
import { Variants } from "./oracle.ts";
import { USUAL, Witness, type WitnessRun } from "./witness.ts";

/** `mostCpuMicros`: what the sanitized C may spend on a new input. */
const Calibrated = Variants.extend({ mostCpuMicros: z.number() });
type Calibrated = z.infer<typeof Calibrated>;

export const USUAL_CPU_MICROS = 200_000;
const LONGEST_RUN_SECS = 10;
/** Of the program's vectors: those that the sanitized build runs, and those that any one influence is tried on. */
const MOST_SURVEYED = 500;
const MOST_SAMPLES = 12;
/** The inputs of which a checked build must get through one. */
const TRIAL_RUNS = 4;

const HALTING = sanitizerVariables({ address: true, undefinedBehaviour: true });
const AS_IN_THE_SANDBOX = { otherwise: [], way: 0 };

/** Once for each program. Call it before taking a box. */
export function calibrateOnce(grader: Grader, source: InputSource): Promise<Calibrated> {
  const inputs = [fingerprint(source.harness.program), fingerprint(source.own), grader.caps];
  return grader.cachedJson("variants", inputs, Calibrated, () => calibrate(grader, source));
}

function withWitness<T>(grader: Grader, { harness }: Buildable, work: (witness: Witness) => Promise<T>): Promise<T> {
  const timeoutSecs = Math.min(harness.timeoutSecs, LONGEST_RUN_SECS);
  return grader.withOwnBox((box) => work(new Witness(box, { ...harness, timeoutSecs })));
}

/** To do without a build because this machine was slow would weaken the checks, and the cache would keep that. */
function unlessCutShort(error: unknown): BrokenProgram {
  if (error instanceof BrokenProgram && !(error instanceof BuildCutShort)) return error;
  throw error;
}

/** The sanitized build, or one with traps if that cannot be made or cannot run. `unsanitized` then says which. */
export async function buildChecked(
  grader: Grader,
  source: Buildable,
  inputs: Vector[],
): Promise<{ checked: Variant; unsanitized?: string }> {
  const size = ({ stdin, files }: Vector) => stdin.length + sizeOfFiles(files);
  const smallFirst = inputs.toSorted((a, b) => size(a) - size(b));
  const runs = (build: Variant) =>
    withWitness(grader, source, async (witness) => {
      for (const input of sampleEvenly(smallFirst, TRIAL_RUNS)) {
        if (!(await witness.observe(build, input, USUAL)).seen.abnormalEnd) return true;
      }
      return inputs.length === 0;
    });

  const sanitized = await buildSanitized(grader, source).catch(unlessCutShort);
  if (sanitized instanceof BrokenProgram) {
    return { checked: await buildTrapping(grader, source), unsanitized: "it does not build with them" };
  }
  if (await runs(sanitized)) return { checked: sanitized };
  const trapping = await buildTrapping(grader, source);
  return (await runs(trapping))
    ? { checked: trapping, unsanitized: "it does not run with them" }
    : { checked: sanitized };
}

type Surveyed = Pick<WitnessRun, "findings" | "influences"> & { vector: Vector; cpuMicros: number; starts: boolean };

async function calibrate(grader: Grader, source: InputSource): Promise<Calibrated> {
  const [optimised, { checked }, ordered] = await allSettledOrThrow([
    buildOptimisedVariant(grader, source),
    buildChecked(grader, source, source.own),
    buildLeftToRight(grader, source),
  ]);
  // What a client with no input does, such as a slow test that calls `rand`, says nothing of the inputs of another.
  const clients = listTargets(source.harness.program, source.own).map(({ client }) => client);
  const takesInput = ({ vector }: Surveyed) => clients.includes(vector.client);
  const { runs, otherwise, isOrderOpen } = await withWitness(grader, source, async (witness) => {
    const runs = await mapUntilStuck(sampleEvenly(source.own, MOST_SURVEYED), async (vector) => {
      const { findings, influences, noted, seen } = await witness.observe(checked, vector, USUAL);
      const [starts, isUnfinished] = [noted("starts").length > 0, seen.stopped === "timeout"];
      // What a made-up input is not held to, no vector pins for it.
      const loose = source.c.exactStderr ? vector : { ...vector, stderr: ANYTHING };
      return { vector: loose, findings, influences, cpuMicros: seen.cpuMicros, starts, isUnfinished };
    });
    const samples = sampleEvenly(runs, MOST_SAMPLES);
    const tried = ordered ? samples.map(({ vector }) => witness.judge(ordered, vector, AS_IN_THE_SANDBOX)) : [];
    const isOrderOpen = (await Promise.all(tried)).every(({ mismatches }) => mismatches.length === 0);
    return { runs, otherwise: await findOpenInfluences(witness, optimised, runs.filter(takesInput)), isOrderOpen };
  });

  const tolerated = findTolerated(runs);
  const halts = tolerated.length === 0 && findsMemoryErrors(checked);
  const median = upperMedian(runs.filter(takesInput).map(({ cpuMicros }) => cpuMicros)) ?? 0;
  return {
    sanitized: withVariables(checked, { OXBENCH_CHECK_CALLS: "1", ...(halts && HALTING) }),
    optimised,
    unoptimised: ordered && isOrderOpen ? ordered : await buildUnoptimisedVariant(grader, source),
    otherwise,
    tolerated,
    startsCommands: runs.filter(takesInput).some(({ starts }) => starts),
    // Otherwise no pass has had to tell the date.
    fixesDate: source.own.some(({ env }) => env.FAKETIME === FIXED_DATE),
    mostCpuMicros: Math.max(USUAL_CPU_MICROS, Math.min(2 * median, LONGEST_RUN_SECS * 1e6)),
  };
}

/**
 * Such as a trailing `char text[1]`, or a hash that overflows: every pass has got through that place. But a pass may
 * cast a float in Rust's way, unless the program does no work without the cast.
 */
function findTolerated(runs: Surveyed[]): string[] {
  const isUsual = (key: string) =>
    runs.filter(({ findings }) => findings.some((each) => findingKey(each) === key)).length > runs.length / 2;
  const all = runs.flatMap(({ findings }) => findings);
  const casts = new Set(all.filter(isFloatCast).map(findingKey));
  return [...new Set(all.map(findingKey))].filter((key) => !casts.has(key) || isUsual(key));
}

/** The influences on which no vector's answer hangs. */
async function findOpenInfluences(witness: Witness, build: Variant, runs: Surveyed[]): Promise<Influence[]> {
  const hangsOn = async (influence: Influence, vector: Vector) => {
    for (const way of [1, 2]) {
      const varied = await witness.judge(build, vector, { otherwise: [influence], way });
      if (varied.mismatches.length === 0) continue;
      return (await witness.judge(build, vector, AS_IN_THE_SANDBOX)).mismatches.length === 0;
    }
    return false;
  };
  const open: Influence[] = [];
  for (const influence of INFLUENCES) {
    const consults = (run: Surveyed) =>
      influence === "strays" ? run.findings.length > 0 : run.influences.includes(influence);
    const samples = traitsOf(influence).isNeverCopied ? [] : sampleEvenly(runs.filter(consults), MOST_SAMPLES);
    const hanging = await Promise.all(samples.map(({ vector }) => hangsOn(influence, vector)));
    if (!hanging.includes(true)) open.push(influence);
  }
  return open;
}

/** It serves as the build at -O0 too. Nothing if it does not build. */
async function buildLeftToRight(grader: Grader, { harness, c }: Buildable): Promise<Variant | undefined> {
  const files = withArgumentsLeftToRight(c.files);
  if (!files) return buildUnoptimisedVariant(grader, { harness, c });
  const built = await buildUnoptimisedVariant(grader, { harness, c: { ...c, files } }).catch(unlessCutShort);
  if (built instanceof BrokenProgram) return undefined;
  return { ...built, name: "the build at -O0, which evaluates arguments from left to right," };
}
