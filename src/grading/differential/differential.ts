/** Compares a translation that passed its vectors with the C, on inputs that are in no vector. */
import pLimit from "p-limit";
import { fewestUsable } from "../../domain/measures/differential.ts";
import { whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Mismatch, Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Scoring } from "../metrics/measure.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeAll, judgeWithCauses } from "../vectors/judge.ts";
import { buildHarness } from "../vectors/observe.ts";
import { vectorFile } from "./answer.ts";
import { buildPlainOriginal, type Source } from "./builds.ts";
import { describeInput } from "./mutation/inputs.ts";
import { deadlineFor, LIMIT_SECS, makeNewInputs } from "./new-inputs.ts";

/** Few, so that a translation that spins is soon given up on. */
const SENT_AHEAD = 3;
const MOST_UNFINISHED = 3;

interface Comparison {
  vector: Vector;
  mismatches: Mismatch[];
}

const unmeasured = (differential: string) => ({ notMeasured: { differential } });

export async function compareOnNewInputs(scoring: Scoring): Promise<Pick<ScoreRecord, "differential" | "notMeasured">> {
  const { grader, records, settings, program, programHash, boxRequest, tested } = scoring;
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
  const { finished, unfinished } = await grader.pool.withBox(boxRequest, (box) =>
    compare(box, source.harness, underTest, vectors),
  );
  const suspect = finished.filter(({ mismatches }) => mismatches.length > 0);
  const diverging = await stillTrueOfTheC(scoring, source, suspect);
  const compared = finished.length - suspect.length + diverging.length;
  const [first] = diverging;
  if (!first && compared < fewestUsable(settings.differential)) {
    const cause = finished.length < vectors.length ? "the translation ran out of time or memory" : "the C wavered";
    return unmeasured(`only ${compared} of ${vectors.length} new inputs were compared, as ${cause}`);
  }
  const smallest = first && {
    input: excerpt(describeInput(first.vector), 1000),
    vector: vectorFile(first.vector),
    mismatches: first.mismatches,
  };
  return { differential: { compared, diverged: diverging.length, unfinished: unfinished || undefined, smallest } };
}

async function compare(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]) {
  const deadline = deadlineFor(vectors.length);
  let unfinished = 0;
  const comparisons = await pLimit(SENT_AHEAD).map(vectors, async (vector): Promise<Comparison[]> => {
    if (unfinished >= MOST_UNFINISHED || Date.now() > deadline) return [];
    const [judgement] = await judgeWithCauses(box, { ...harness, timeoutSecs: LIMIT_SECS }, underTest, [vector]);
    // A slow or greedy translation may still be right, and the machine may be to blame.
    if (judgement?.exhausted) {
      unfinished++;
      return [];
    }
    return [{ vector, mismatches: judgement?.verdict.outcome === "failed" ? judgement.verdict.mismatches : [] }];
  });
  return { finished: comparisons.flat(), unfinished };
}

/** An answer may have hung on the moment or the machine, so the C must give it again before anyone is accused. */
async function stillTrueOfTheC({ grader, boxRequest }: Scoring, source: Source, suspect: Comparison[]) {
  if (suspect.length === 0) return [];
  const original = await buildPlainOriginal(grader, source);
  const vectors = suspect.map(({ vector }) => vector);
  const verdicts = await grader.pool.withBox(boxRequest, (box) => judgeAll(box, source.harness, original, vectors));
  return suspect.filter((_, index) => verdicts[index]?.outcome === "passed");
}
