/** Compares a translation that passed its vectors with the C, on inputs that are in no vector. */
import { UsageError } from "../../domain/fault.ts";
import type { NewInputs } from "../../domain/measures/schemas.ts";
import { hasOriginalC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord, TestRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import { vectorText } from "../../domain/text/vector-text.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { forbiddenImports } from "../shortcuts/judge-conduct.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { buildHarness } from "../vectors/observe.ts";
import type { InputSource } from "./builds.ts";
import { judgeInputs, type PortAndOriginal, shrinkDivergence } from "./compare/confirm.ts";
import { mayReachUsersFiles, NEEDS_CONFINEMENT } from "./inputs/core.ts";
import { showInput } from "./describe-input.ts";
import { LIMIT_SECS, makeNewInputs } from "./inputs/new-inputs.ts";
import { searchFurther } from "./compare/rounds.ts";
import { type InBox, withComparisonBoxes } from "./compare/sides.ts";
import { ComparisonTally } from "./compare/tally.ts";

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
  const ends = endOfSearch(attempt);
  const made = await loadNewInputs(attempt);
  if (!made) return withoutNewInputs(whyNoC(program), test);
  const { source, inputs } = made;
  if (inputs.lacking !== undefined) return withoutNewInputs(inputs.lacking, test);

  const underTest = { binary: await attempt.binary(), audit: attempt.audit };
  return withPair(attempt, source, underTest, inputs, async (pair) => {
    const tally = await compare(attempt, pair, inputs, ends);
    const { compared, searched, diverging, hanging, unfinished, refusal } = tally;
    if (refusal !== undefined && !tally.hasFinding) return { notMeasured: { differential: refusal } };
    const [first] = diverging;
    // Each try at cutting a hang would wait out the limit.
    const shown = first ? await shrinkDivergence(pair, first) : hanging;
    const smallest = shown && {
      input: excerpt(showInput(shown.vector), 1000),
      vector: vectorText(shown.vector),
      mismatches: shown.mismatches,
    };
    const rare = { searched: searched || undefined, hung: hanging && 1, unfinished: unfinished || undefined };
    return { differential: { compared, diverged: diverging.length, ...rare, smallest } };
  });
}

/** Held-out vectors are unseen too, and only a translation that passed them is measured. */
function withoutNewInputs(why: string, { heldOut = [] }: TestRecord): DifferentialScore {
  if (heldOut.length > 0) return { differential: { compared: heldOut.length, diverged: 0, held_out: true } };
  return { unverifiable: why, notMeasured: { differential: why } };
}

/** The whole comparison, less the shrinking. */
export function findDivergences(
  attempt: AttemptToGrade,
  source: InputSource,
  underTest: BinaryUnderTest,
  inputs: NewInputs,
): Promise<ComparisonTally> {
  const ends = endOfSearch(attempt);
  return withPair(attempt, source, underTest, inputs, (pair) => compare(attempt, pair, inputs, ends));
}

const endOfSearch = ({ searchSeconds }: AttemptToGrade): number | undefined =>
  searchSeconds === undefined ? undefined : Date.now() + 1000 * searchSeconds;

function withPair<T>(
  attempt: AttemptToGrade,
  source: InputSource,
  underTest: BinaryUnderTest,
  { limitSecs = LIMIT_SECS }: NewInputs,
  work: (pair: PortAndOriginal) => Promise<T>,
): Promise<T> {
  return withComparisonBoxes(attempt, (sides) =>
    work({ ...sides, grader: attempt.grader, source, underTest, limitSecs }),
  );
}

async function compare(
  attempt: AttemptToGrade,
  pair: PortAndOriginal,
  inputs: NewInputs,
  ends?: number,
): Promise<ComparisonTally> {
  const { vectors } = inputs;
  // The attempt's own box is clean until the engine has been in it, so it serves both in turn.
  const inOwnBox: InBox = (work) => attempt.withBox(work, keepBox);
  const judged = await judgeInputs({ ...pair, inClean: inOwnBox }, vectors);
  const tally = new ComparisonTally();
  tally.add(judged);
  tally.compared += judged.matched.length;
  if (tally.hasFinding) return tally;
  if (judged.matched.length < vectors.length / 2) {
    throw new Error(`The C no longer gives its own answers to ${vectors.length - judged.matched.length} new inputs.`);
  }
  const { binary, audit } = pair.underTest;
  const auditsBatches = inputs.rest && audit && (await forbiddenImports(attempt, binary)) !== undefined;
  await searchFurther(attempt, { ...pair, inSearch: inOwnBox, auditsBatches }, inputs, tally, ends);
  return tally;
}
