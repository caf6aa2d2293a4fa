/** Compares a translation that passed its vectors with the C, on inputs that are in no vector. */
import pLimit from "p-limit";
import { BrokenProgram } from "../../domain/fault.ts";
import { fewestUsable } from "../../domain/measures/differential.ts";
import { whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import { vectorText } from "../../domain/text/vector-text.ts";
import type { Mismatch, Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Scoring } from "../metrics/measure.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeAll, judgeWithCauses } from "../vectors/judge.ts";
import { buildHarness } from "../vectors/observe.ts";
import { answerer } from "./answer.ts";
import { buildPlainOriginal, buildVariantsOnce, type Source } from "./builds.ts";
import { describeInput, sequencesOf } from "./mutation/inputs.ts";
import { deadlineFor, LIMIT_SECS, makeNewInputs, MOST_CPU_MICROS } from "./new-inputs.ts";
import { Oracle } from "./oracle.ts";
import { shrink } from "./shrink.ts";

/** Few, so that a translation that spins is soon given up on. */
const SENT_AHEAD = 3;
const MOST_UNFINISHED = 3;
/** An input of so few characters is not worth shrinking. */
const READ_AT_A_GLANCE = 30;

interface Comparison {
  vector: Vector;
  mismatches: Mismatch[];
}

const unmeasured = (differential: string) => ({ notMeasured: { differential } });

export async function compareOnNewInputs(scoring: Scoring): Promise<Pick<ScoreRecord, "differential" | "notMeasured">> {
  const { grader, records, settings, program, programHash, tested } = scoring;
  if (!tested) return {};
  if (!program.c) return unmeasured(whyNoC(program));

  const counted = new Set(tested.check.counted);
  const own = program.vectors.filter(({ name }) => counted.has(name));
  const source = { harness: await buildHarness(grader, program, settings), c: program.c, own };
  const { vectors, lacking } =
    (await records.newInputs(programHash)) ??
    (await records.putNewInputs(programHash, await makeNewInputs(grader, source, settings.differential)));
  if (lacking !== undefined) return unmeasured(lacking);

  const underTest = { binary: await tested.binary() };
  const { compared, diverging, finished, unfinished } = await findDivergences(scoring, source, underTest, vectors);
  const [first] = diverging;
  if (!first && compared < fewestUsable(settings.differential)) {
    const cause = finished < vectors.length ? "the translation ran out of time or memory" : "the C wavered";
    return unmeasured(`only ${compared} of ${vectors.length} new inputs were compared, as ${cause}`);
  }
  const shown = first && (await shrunk(scoring, source, underTest, first));
  const smallest = shown && {
    input: excerpt(describeInput(shown.vector), 1000),
    vector: vectorText(shown.vector),
    mismatches: shown.mismatches,
  };
  return { differential: { compared, diverged: diverging.length, unfinished: unfinished || undefined, smallest } };
}

type Boxes = Pick<Scoring, "grader" | "boxRequest">;

export async function findDivergences(boxes: Boxes, source: Source, underTest: BinaryUnderTest, vectors: Vector[]) {
  const { finished, unfinished } = await boxes.grader.pool.withBox(boxes.boxRequest, (box) =>
    compare(box, source.harness, underTest, vectors),
  );
  const suspect = finished.filter(({ mismatches }) => mismatches.length > 0);
  const diverging = await stillTrueOfTheC(boxes, source, suspect);
  const compared = finished.length - suspect.length + diverging.length;
  return { compared, diverging, finished: finished.length, unfinished };
}

async function compare(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]) {
  const deadline = deadlineFor(vectors.length);
  let unfinished = 0;
  const comparisons = await pLimit(SENT_AHEAD).map(vectors, async (vector): Promise<Comparison[]> => {
    if (unfinished >= MOST_UNFINISHED || Date.now() > deadline) return [];
    const comparison = await compareOne(box, harness, underTest, vector);
    if (!comparison) unfinished++;
    return comparison ? [comparison] : [];
  });
  return { finished: comparisons.flat(), unfinished };
}

/** Absent if it ran out of time or memory: a slow or greedy translation may be right, and the machine to blame. */
async function compareOne(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Promise<Comparison | undefined> {
  const [judgement] = await judgeWithCauses(box, { ...harness, timeoutSecs: LIMIT_SECS }, underTest, [vector]);
  if (judgement?.exhausted) return undefined;
  return { vector, mismatches: judgement?.verdict.outcome === "failed" ? judgement.verdict.mismatches : [] };
}

/** A shorter input has to pass every check that the longer one did. */
async function shrunk(scoring: Scoring, source: Source, underTest: BinaryUnderTest, found: Comparison) {
  if (describeInput(found.vector).length <= READ_AT_A_GLANCE) return found;
  const variants = await buildVariantsOnce(scoring.grader, source).catch((error: unknown) => {
    // The inputs may have been stored on another machine, and the finding stands without them.
    if (!(error instanceof BrokenProgram)) throw error;
  });
  if (!variants) return found;

  const harness = { ...source.harness, timeoutSecs: LIMIT_SECS };
  const shorter = await scoring.grader.pool.withBox(scoring.boxRequest, (box) => {
    const oracle = new Oracle(box, harness, variants, answerer(source.own, harness.program.rules), MOST_CPU_MICROS);
    let unfinished = 0;
    return shrink(found, sequencesOf(harness.program, source.own), async (candidate) => {
      if (unfinished + oracle.timeouts >= MOST_UNFINISHED) return undefined;
      const { vector } = await oracle.askSanitized(candidate);
      if (!vector) return undefined;
      const comparison = await compareOne(box, harness, underTest, vector);
      if (!comparison) unfinished++;
      if (!comparison?.mismatches.length) return undefined;
      return (await oracle.askWitnesses(vector)).vector && comparison;
    });
  });
  if (shorter === found) return found;
  const [confirmed] = await stillTrueOfTheC(scoring, source, [shorter]);
  return confirmed ?? found;
}

/** An answer may have hung on the moment or the machine, so the C must give it again before anyone is accused. */
async function stillTrueOfTheC({ grader, boxRequest }: Boxes, source: Source, suspect: Comparison[]) {
  if (suspect.length === 0) return [];
  const original = await buildPlainOriginal(grader, source);
  const vectors = suspect.map(({ vector }) => vector);
  const verdicts = await grader.pool.withBox(boxRequest, (box) => judgeAll(box, source.harness, original, vectors));
  return suspect.filter((_, index) => verdicts[index]?.outcome === "passed");
}
