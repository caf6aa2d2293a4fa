/**
 * Fits the builds of the C to one program. No new input may hang on what C leaves open. But what the program's own
 * vectors already hang on, every pass has copied, and dropping it would leave nothing to compare.
 */
import { z } from "zod";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { BuildCutShort, ignoreBrokenProgram } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import type { Harness } from "../vectors/harness.ts";
import { judgeAll } from "../vectors/judge.ts";
import { observe } from "../vectors/observe.ts";
import {
  buildSanitized,
  buildTrapping,
  buildUnoptimised,
  buildWitnesses,
  type InputSource,
  sanitizerVariables,
  toRunnable,
  type Variant,
  Variants,
  withVariables,
} from "./builds.ts";
import { withArgumentsLeftToRight } from "./c-source.ts";
import { findingsIn, readsTheClock } from "./findings.ts";

/** `mostCpuMicros`: what the sanitized C may spend on a new input. */
const Calibrated = Variants.extend({ mostCpuMicros: z.number() });
type Calibrated = z.infer<typeof Calibrated>;

export const USUAL_CPU_MICROS = 200_000;
const LONGEST_RUN_SECS = 10;
const MOST_SAMPLES = 12;
/** A toss of a coin that is seeded by the time comes out the same under all these dates once in 16,000 inputs. */
const DATES = 14;

/** The choices of images/search/oracle/choices.c that a translation can copy. */
const COPYABLE = ["differences", "random", "empty", "wording"];
/** An unstable sort keeps a few ties in order, so to pass the vectors is no promise about many. */
const NEVER_COPIED = ["ties"];

const GOING_ON = sanitizerVariables({ address: false, undefinedBehaviour: false });

/** At most `count` items, evenly spread. */
export const sampleEvenly = <T>(items: T[], count: number): T[] =>
  items.length <= count ? items : items.filter((_, index) => index % Math.ceil(items.length / count) === 0);

/** Once for each program. Call it before taking a box. */
export function calibrateOnce(grader: Grader, source: InputSource): Promise<Calibrated> {
  const { program } = source.harness;
  const inputs = [fingerprint(program), fingerprint(source.own), grader.caps];
  const make = () => grader.withOwnBox((box) => buildAndCalibrate(box, source));
  return grader.cachedJson("variants", inputs, Calibrated, make);
}

/** To do without a build because this machine was slow would weaken the checks, and the cache would keep that. */
function unlessCutShort(error: unknown): undefined {
  if (error instanceof BuildCutShort) throw error;
  return ignoreBrokenProgram(error);
}

async function buildAndCalibrate(box: Box, source: InputSource): Promise<Calibrated> {
  const witnesses = await buildWitnesses(box, source);
  const sanitized = await buildSanitized(box, source).catch(unlessCutShort);
  const calibrated = sanitized && (await calibrate(box, source, { sanitized, witnesses }));
  if (calibrated?.runs) return calibrated;
  const trapping = await calibrate(box, source, { sanitized: await buildTrapping(box, source), witnesses });
  return calibrated && !trapping.runs ? calibrated : trapping;
}

/** `runs`: the sanitized build gets through some vector. */
export async function calibrate(
  box: Box,
  source: InputSource,
  built: Variants,
): Promise<Calibrated & { runs: boolean }> {
  const harness = { ...source.harness, timeoutSecs: LONGEST_RUN_SECS };
  const samples = sampleEvenly(source.own, MOST_SAMPLES);
  const { sanitized, isDated, ...learnt } = await calibrateSanitized(box, harness, built.sanitized, samples);

  const passes: Passes = async (variant, vectors) => {
    const verdicts = await judgeAll(box, harness, toRunnable(variant), vectors);
    return vectors.filter((_, index) => verdicts[index]?.outcome === "passed");
  };
  const choices = await openChoices(passes, built.witnesses, samples);
  const witnesses = built.witnesses.map((witness) => choosing(witness, [...choices, ...NEVER_COPIED]));
  const ordered = await buildLeftToRight(box, source);
  if (ordered && (await passes(ordered, samples)).length === samples.length) witnesses.push(ordered);

  const [quickest] = built.witnesses;
  for (let date = 1; isDated && quickest && date <= DATES; date++) {
    witnesses.push({ ...withVariables(quickest, { OXBENCH_CLOCK: String(date) }), name: "a run on another date" });
  }
  return { ...learnt, sanitized, witnesses };
}

async function calibrateSanitized(box: Box, harness: Harness, built: Variant, samples: Vector[]) {
  const runAll = (variant: Variant) => {
    const running = samples.map(async (vector) => {
      const seen = await observe(box, harness, toRunnable(withVariables(variant, GOING_ON)), vector);
      return { ...seen, stderrText: seen.stderr.toString() };
    });
    return Promise.all(running);
  };
  const undated = await runAll(built);
  const isDated = undated.some(({ stderrText }) => readsTheClock(stderrText));
  const dated = isDated ? withVariables(built, { OXBENCH_CLOCK: "0" }) : built;
  const runs = isDated ? await runAll(dated) : undated;

  // Such as a trailing `char text[1]`, or a hash that overflows: the program does no work without it.
  const findings = runs.flatMap(({ stderrText }) => findingsIn(stderrText));
  const isUsual = (finding: string) => findings.filter((other) => other === finding).length > runs.length / 2;
  const tolerated = [...new Set(findings)].filter(isUsual);

  const times = runs.map(({ cpuMicros }) => cpuMicros).sort((a, b) => a - b);
  const median = times[Math.floor(times.length / 2)] ?? 0;
  return {
    sanitized: withVariables(dated, { OXBENCH_CHECK_CALLS: "1", ...(tolerated.length > 0 && GOING_ON) }),
    tolerated,
    isDated,
    mostCpuMicros: Math.max(USUAL_CPU_MICROS, Math.min(2 * median, LONGEST_RUN_SECS * 1e6)),
    runs: runs.length === 0 || runs.some(({ abnormalEnd }) => abnormalEnd === undefined),
  };
}

/** Gives those of the vectors that the build passes. */
type Passes = (variant: Variant, vectors: Vector[]) => Promise<Vector[]>;

const choosing = (witness: Variant, choices: string[]) => withVariables(witness, { OXBENCH_OTHERWISE: choices.join() });

/** The choices on which no sample's answer hangs. */
async function openChoices(passes: Passes, witnesses: Variant[], samples: Vector[]): Promise<string[]> {
  const pinned = new Set<string>();
  for (const witness of witnesses) {
    const unmoved = await passes(choosing(witness, COPYABLE), samples);
    const failed = samples.filter((sample) => !unmoved.includes(sample));
    const moved = await passes(witness, failed);
    for (const choice of COPYABLE) {
      if ((await passes(choosing(witness, [choice]), moved)).length < moved.length) pinned.add(choice);
    }
  }
  return COPYABLE.filter((choice) => !pinned.has(choice));
}

async function buildLeftToRight(box: Box, { harness, c }: InputSource): Promise<Variant | undefined> {
  const files = withArgumentsLeftToRight(c.files);
  const built = files && (await buildUnoptimised(box, { harness, c: { ...c, files } }).catch(unlessCutShort));
  return built && { ...built, name: "a build that evaluates arguments from left to right" };
}
