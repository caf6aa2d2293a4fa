/** Judges a translation on inputs that the oracle has answered. Nothing else can accuse it. */
import { ignoreBrokenProgram } from "../../../domain/fault.ts";
import type { Mismatch, Vector } from "../../../domain/vector.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { buildOriginalOnce } from "../../build/original.ts";
import type { Grader } from "../../grader.ts";
import type { BinaryUnderTest, Harness } from "../../vectors/harness.ts";
import { judgeAll, type Judgement, judgeVector, mapUntilStuck, MOST_UNFINISHED } from "../../vectors/judge.ts";
import { answerer } from "../answers.ts";
import type { InputSource } from "../builds.ts";
import { calibrateOnce } from "../calibration.ts";
import { mayReachUsersFiles } from "../inputs/core.ts";
import { describeInput } from "../describe-input.ts";
import { Oracle } from "../oracle.ts";
import { listSequences } from "../shrink/sequences.ts";
import { shrink } from "../shrink/shrink.ts";
import type { ComparisonBoxes } from "./sides.ts";

/**
 * An input that ran out of time is run again with this many times the limit. That is a hundred times the most that the
 * C may take under the sanitizers.
 */
const PATIENCE = 10;
/** The sandbox leaves waiting for a processor out of a limit, until the run has lasted about this many limits. */
const STRETCHED_IN_FULL = 3.9;
/** How many times, in all, the C must repeat the answers that a translation is accused by. */
const REPETITIONS = 16;
/** An input of so few characters is not worth shrinking. */
const READ_AT_A_GLANCE = 30;

export interface InputComparison {
  vector: Vector;
  mismatches: Mismatch[];
  /** It ran out of time or memory. */
  isUnfinished: boolean;
}

/** One translation beside its C. `limitSecs` is for one new input. */
export interface PortAndOriginal extends ComparisonBoxes {
  grader: Grader;
  source: InputSource;
  underTest: BinaryUnderTest;
  limitSecs: number;
  /** Whether the inputs that the engine ran are run again under the audit. */
  auditsBatches?: boolean;
}

export interface JudgedInputs {
  matched: Vector[];
  diverging: InputComparison[];
  hanging?: InputComparison;
  unfinished: number;
}

/** No input is passed over unless the translation has already diverged or hung, so being slow hides nothing. */
export async function judgeInputs(pair: PortAndOriginal, vectors: Vector[]): Promise<JudgedInputs> {
  const { source, underTest, limitSecs, inClean } = pair;
  const quick = { ...source.harness, timeoutSecs: limitSecs };
  const patient = { ...source.harness, timeoutSecs: PATIENCE * limitSecs };

  const tried = await inClean((box) => compareQuickly(box, quick, underTest, vectors));
  const finished = new Map(tried.filter((each) => !each.isUnfinished).map((each) => [each.vector, each]));
  const diverging = await confirmWithTheC(pair, [...finished.values()].filter(differs));
  let hanging: InputComparison | undefined;
  for (const vector of vectors.filter((each) => !finished.has(each))) {
    if (hanging || diverging.length > 0) break;
    const comparison = await inClean((box) => compareAlone(box, patient, underTest, vector));
    const confirmed = await confirmWithTheC(pair, [comparison].filter(differs));
    if (comparison.isUnfinished) {
      [hanging] = confirmed;
    } else {
      finished.set(vector, comparison);
      diverging.push(...confirmed);
    }
  }
  const matched = [...finished.values()].filter((each) => !differs(each)).map(({ vector }) => vector);
  const unfinished = tried.filter(({ vector }) => !finished.has(vector) && vector !== hanging?.vector).length;
  return { matched, diverging, hanging, unfinished };
}

const differs = ({ mismatches }: InputComparison) => mismatches.length > 0;

function compareQuickly(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]) {
  return mapUntilStuck(vectors, async (vector) =>
    toComparison(vector, await judgeVector(box, harness, underTest, vector)),
  );
}

function toComparison(vector: Vector, { verdict, exhausted }: Judgement): InputComparison {
  const mismatches = verdict.outcome === "failed" ? verdict.mismatches : [];
  return { vector, mismatches, isUnfinished: exhausted !== undefined };
}

/** A time-out that was mostly spent waiting for a processor is the machine's failure, and so is thrown. */
async function compareAlone(box: Box, harness: Harness, underTest: BinaryUnderTest, vector: Vector) {
  const began = performance.now();
  const judgement = await judgeVector(box, harness, underTest, vector);
  const secs = (performance.now() - began) / 1000;
  const wasStarved =
    secs > STRETCHED_IN_FULL * harness.timeoutSecs && judgement.seen.cpuMicros / 1e6 < harness.timeoutSecs / 2;
  if (judgement.exhausted === "time" && wasStarved) {
    throw new Error("The machine is too busy to tell whether the translation hangs.");
  }
  return toComparison(vector, judgement);
}

/** Gives the oracle for a box of the C's. Call it before taking one. */
export async function prepareOracle({
  grader,
  source,
  limitSecs,
}: Pick<PortAndOriginal, "grader" | "source" | "limitSecs">) {
  const calibrated = await calibrateOnce(grader, source);
  const harness = { ...source.harness, timeoutSecs: limitSecs };
  const answer = answerer(source.own, harness.program);
  return (box: Box) => new Oracle(box, harness, calibrated, answer, calibrated.mostCpuMicros);
}

/** A shorter input has to pass every check that the longer one did. */
export async function shrinkDivergence(pair: PortAndOriginal, found: InputComparison): Promise<InputComparison> {
  const { source, underTest, limitSecs, inC, inClean } = pair;
  if (describeInput(found.vector).length <= READ_AT_A_GLANCE) return found;
  // The inputs may have been stored on another machine, and the finding stands without the builds.
  const oracleIn = await prepareOracle(pair).catch(ignoreBrokenProgram);
  if (!oracleIn) return found;

  const harness = { ...source.harness, timeoutSecs: limitSecs };
  let unfinished = 0;
  const ask = (question: "askSanitized" | "askWitnesses", input: Vector) =>
    inC(async (box) => {
      if (mayReachUsersFiles(box, source.own, input)) return undefined;
      const oracle = oracleIn(box);
      const { vector } = await oracle[question](input);
      unfinished += oracle.timeouts;
      return vector;
    });
  const shorter = await shrink(found, listSequences(harness.program, source.own), async (candidate) => {
    const vector = unfinished < MOST_UNFINISHED && (await ask("askSanitized", candidate));
    if (!vector) return undefined;
    const comparison = toComparison(vector, await inClean((box) => judgeVector(box, harness, underTest, vector)));
    if (comparison.isUnfinished) unfinished++;
    if (comparison.isUnfinished || !differs(comparison)) return undefined;
    return (await ask("askWitnesses", vector)) && comparison;
  });
  if (shorter === found) return found;
  const [confirmed] = await confirmWithTheC(pair, [shorter]);
  return confirmed ?? found;
}

/**
 * An answer may have hung on the moment or on chance, so the C must give it again before anyone is accused. Once the C
 * has wavered, the count starts afresh for the answers that are left.
 */
async function confirmWithTheC({ grader, source, inC }: PortAndOriginal, suspect: InputComparison[]) {
  if (suspect.length === 0) return [];
  const original = await buildOriginalOnce(grader, source.harness.program, source.c);
  return inC(async (box) => {
    let left = suspect;
    for (let repeated = 0; left.length > 0 && repeated < REPETITIONS;) {
      const vectors = left.map(({ vector }) => vector);
      const verdicts = await judgeAll(box, source.harness, original, vectors);
      left = left.filter((_, index) => verdicts[index]?.outcome === "passed");
      repeated = left.length < vectors.length ? 0 : repeated + left.length;
    }
    return left;
  });
}
