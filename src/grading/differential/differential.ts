/** Compares a translation that passed its vectors with the C, on inputs that are in no vector. */
import { UsageError } from "../../domain/fault.ts";
import type { NewInputs } from "../../domain/measures/schemas.ts";
import { hasOriginalC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord, TestRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import { vectorText } from "../../domain/text/vector-text.ts";
import type { Mismatch, Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { buildOriginalOnce, ignoreBrokenProgram } from "../build/original.ts";
import { mayHaveUnsafeCode } from "../sanitizer/memory-tools.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeAll, type Judgement, judgeVector, mapUntilStuck, MOST_UNFINISHED } from "../vectors/judge.ts";
import { buildHarness } from "../vectors/observe.ts";
import { answerer } from "./answers.ts";
import type { InputSource } from "./builds.ts";
import { calibrateOnce } from "./calibration.ts";
import { describeInput } from "./mutation/describe.ts";
import { listSequences } from "./mutation/inputs.ts";
import { LIMIT_SECS, makeNewInputs, mayReachUsersFiles, NEEDS_CONFINEMENT } from "./new-inputs.ts";
import { Oracle } from "./oracle.ts";
import { shrink } from "./shrink.ts";

/** Of the limit for a new input. It is then a hundred times the most that the C may take under the sanitizers. */
const PATIENCE = 10;
/** The sandbox leaves waiting for a processor out of a limit, until the run has lasted about this many limits. */
const STRETCHED_IN_FULL = 3.9;
/** How many times, in all, the C must repeat the answers that a translation is accused by. */
const REPETITIONS = 16;
/** An input of so few characters is not worth shrinking. */
const READ_AT_A_GLANCE = 30;

interface InputComparison {
  vector: Vector;
  mismatches: Mismatch[];
  /** It ran out of time or memory. */
  isUnfinished: boolean;
}

type DifferentialScore = Pick<ScoreRecord, "differential" | "unverifiable" | "notMeasured">;

/** The program's new inputs, which the first trial to need them makes and stores. Call it before taking a box. */
export async function loadNewInputs(
  attempt: AttemptToGrade,
): Promise<{ source: InputSource; inputs: NewInputs } | undefined> {
  const { grader, records, settings, program, programHash, vectors: own, test } = attempt;
  if (!test || !hasOriginalC(program) || settings.differential === 0) return undefined;
  const source = { harness: await buildHarness(grader, program), c: program.c, own };
  const stored =
    (await records.newInputs(programHash)) ??
    (await records.putNewInputs(programHash, await makeNewInputs(grader, source, settings.differential)));
  // They may have been stored by a launch whose sandbox was confined.
  const keepHarmless = (box: Box) =>
    Promise.resolve(stored.vectors.filter((each) => !mayReachUsersFiles(box, own, each)));
  const vectors = await attempt.withBox(keepHarmless, keepBox);
  if (vectors.length < stored.vectors.length / 2) throw new UsageError(NEEDS_CONFINEMENT);
  return { source, inputs: { ...stored, vectors } };
}

export async function compareOnNewInputs(attempt: AttemptToGrade): Promise<DifferentialScore> {
  const { program, test } = attempt;
  if (!test) return {};
  const made = await loadNewInputs(attempt);
  if (!made) return withoutNewInputs(whyNoC(program), test);
  const { source, inputs } = made;
  if (inputs.lacking !== undefined) return withoutNewInputs(inputs.lacking, test);

  const underTest = { binary: await attempt.binary(), audit: attempt.audit };
  const keepsBox = mayHaveUnsafeCode(attempt.submission);
  const found = await findDivergences(attempt, source, underTest, inputs, keepsBox);
  const { compared, diverging, hanging, unfinished } = found;
  const [first] = diverging;
  // Each try at cutting a hang would wait out the limit.
  const shown = first ? await shrinkDivergence(attempt, source, underTest, first, inputs) : hanging;
  const smallest = shown && {
    input: excerpt(describeInput(shown.vector), 1000),
    vector: vectorText(shown.vector),
    mismatches: shown.mismatches,
  };
  const hung = hanging && 1;
  return {
    differential: { compared, diverged: diverging.length, hung, unfinished: unfinished || undefined, smallest },
  };
}

/** Held-out vectors are unseen too, and only a translation that passed them is measured. */
function withoutNewInputs(why: string, { heldOut = [] }: TestRecord): DifferentialScore {
  if (heldOut.length > 0) return { differential: { compared: heldOut.length, diverged: 0, held_out: true } };
  return { unverifiable: why, notMeasured: { differential: why } };
}

/**
 * No input is passed over unless the translation has already diverged or hung, so being slow hides nothing.
 * `keepsBox`: another measure will want the box next.
 */
export async function findDivergences(
  attempt: AttemptToGrade,
  source: InputSource,
  underTest: BinaryUnderTest,
  inputs: NewInputs,
  keepsBox = false,
) {
  const { vectors, limitSecs = LIMIT_SECS } = inputs;
  const quick = { ...source.harness, timeoutSecs: limitSecs };
  const patient = { ...source.harness, timeoutSecs: PATIENCE * limitSecs };

  const tried = await attempt.withBox(
    (box) => compareQuickly(box, quick, underTest, vectors),
    (comparisons) => keepsBox || comparisons.some(differs),
  );
  const finished = new Map(tried.filter((each) => !each.isUnfinished).map((each) => [each.vector, each]));
  const diverging = await confirmWithTheC(attempt, source, [...finished.values()].filter(differs));
  let hanging: InputComparison | undefined;
  for (const vector of vectors.filter((each) => !finished.has(each))) {
    if (hanging || diverging.length > 0) break;
    const comparison = await attempt.withBox((box) => compareAlone(box, patient, underTest, vector), keepBox);
    const confirmed = await confirmWithTheC(attempt, source, [comparison].filter(differs));
    if (comparison.isUnfinished) {
      [hanging] = confirmed;
    } else {
      finished.set(vector, comparison);
      diverging.push(...confirmed);
    }
  }

  const matched = [...finished.values()].filter((each) => !differs(each)).length;
  if (!hanging && diverging.length === 0 && matched < vectors.length / 2) {
    throw new Error(`The C no longer gives its own answers to ${vectors.length - matched} new inputs.`);
  }
  const unfinished = tried.filter(({ vector }) => !finished.has(vector) && vector !== hanging?.vector).length;
  return { compared: matched + diverging.length, diverging, hanging, unfinished };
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

/** A shorter input has to pass every check that the longer one did. */
async function shrinkDivergence(
  attempt: AttemptToGrade,
  source: InputSource,
  underTest: BinaryUnderTest,
  found: InputComparison,
  inputs: NewInputs,
) {
  if (describeInput(found.vector).length <= READ_AT_A_GLANCE) return found;
  // The inputs may have been stored on another machine, and the finding stands without the builds.
  const calibrated = await calibrateOnce(attempt.grader, source).catch(ignoreBrokenProgram);
  if (!calibrated) return found;

  const harness = { ...source.harness, timeoutSecs: inputs.limitSecs ?? LIMIT_SECS };
  const answer = answerer(source.own, harness.program);
  const shrinkIn = (box: Box) => {
    const oracle = new Oracle(box, harness, calibrated, answer, calibrated.mostCpuMicros);
    let unfinished = 0;
    return shrink(found, listSequences(harness.program, source.own), async (candidate) => {
      if (unfinished + oracle.timeouts >= MOST_UNFINISHED || mayReachUsersFiles(box, source.own, candidate))
        return undefined;
      const { vector } = await oracle.askSanitized(candidate);
      if (!vector) return undefined;
      const comparison = toComparison(vector, await judgeVector(box, harness, underTest, vector));
      if (comparison.isUnfinished) unfinished++;
      if (comparison.isUnfinished || !differs(comparison)) return undefined;
      return (await oracle.askWitnesses(vector)).vector && comparison;
    });
  };
  const shorter = await attempt.withBox(shrinkIn, (result) => result !== found);
  if (shorter === found) return found;
  const [confirmed] = await confirmWithTheC(attempt, source, [shorter]);
  return confirmed ?? found;
}

/**
 * An answer may have hung on the moment or on chance, so the C must give it again before anyone is accused. Once the C
 * has wavered, the count starts afresh for the answers that are left.
 */
async function confirmWithTheC({ grader, withBox }: AttemptToGrade, source: InputSource, suspect: InputComparison[]) {
  if (suspect.length === 0) return [];
  const original = await buildOriginalOnce(grader, source.harness.program, source.c);
  return withBox(async (box) => {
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
