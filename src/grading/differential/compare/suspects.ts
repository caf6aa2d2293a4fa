/**
 * Turns suspects into findings. A suspect is an input on which the hashes of the two sides' answers differ. Most
 * suspects of a right translation have a few causes, such as undefined behaviour or the C library's wording, so they
 * are grouped by cause, and the oracle is asked about some of each group.
 */
import { groupBy, interleave, sampleEvenly, take } from "../../../domain/lists.ts";
import type { Vector } from "../../../domain/vector.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { answerBatch, CRASHED, type Digests, groupSuspects, isAnswer, pickInputs } from "../../search/batches.ts";
import { EngineFailure, type EngineSubject } from "../../search/engine.ts";
import { runFolder } from "../../vectors/run-folder.ts";
import { sanitizerLogVariables } from "../builds.ts";
import { calibrateOnce } from "../calibration.ts";
import { judgeInputs, type PortAndOriginal, prepareOracle } from "./confirm.ts";
import { mayReachUsersFiles } from "../inputs/core.ts";
import type { ComparisonTally } from "./tally.ts";

/** A batch that both sides have answered. `traced` is the C, and `seeds` are what the inputs descend from. */
export interface AnsweredBatch {
  batch: Buffer;
  seeds: Vector[];
  traced: () => Promise<EngineSubject>;
  expected: Digests;
  actual: Digests;
}

// How many suspects each step takes. Each costs some ten times more than the one before.
const MOST_GROUPED = 20_000;
const MOST_SCREENED = 400;
const MOST_ASKED = 32;
/** Confirming ends with the first such handful that holds a finding. */
const ASKED_AT_ONCE = 8;
const PICKED_AT_ONCE = 256;
/** Of the inputs that match: enough to tell the edges that any run takes. */
const MOST_INNOCENT = 2000;
const MOST_TIMEOUTS = 3;

export function sortOut({ expected, actual }: AnsweredBatch): { matching: number[]; suspects: number[] } {
  const answered = [...actual.keys()].filter((index) => isAnswer(expected.get(index)));
  const matches = (index: number) => actual.get(index) === expected.get(index);
  return { matching: answered.filter(matches), suspects: answered.filter((index) => !matches(index)) };
}

/**
 * Adds what it confirms to the tally, and gives the number of suspects on which the judge found the translation right.
 * One that answers otherwise under the engine could hide its faults among false suspects, so the judge gets them all.
 */
export async function confirmSuspects(
  pair: PortAndOriginal,
  answered: AnsweredBatch,
  tally: ComparisonTally,
  { isTimed }: { isTimed: boolean },
): Promise<number> {
  const { suspects } = sortOut(answered);
  if (suspects.length === 0) return 0;
  const chosen = await chooseSuspects(pair, answered);
  const cleared = await judgeSuspects(pair, answered, chosen, tally);
  const isFalse = ([index, vector]: [number, Vector]) => {
    const digest = answered.actual.get(index);
    return digest === CRASHED || (isAnswer(digest) && isJudgedExactly(pair, vector));
  };
  let count = cleared.size;
  if (isTimed || [...cleared].filter(isFalse).length < ASKED_AT_ONCE) return count;
  const rest = suspects.filter((index) => !chosen.includes(index));
  while (rest.length > 0 && !tally.isSettled) {
    count += (await judgeSuspects(pair, answered, rest.splice(0, PICKED_AT_ONCE), tally)).size;
  }
  return count;
}

/** If not, the judge may rightly accept an answer whose digest differs. The newer runner lets floats differ a little. */
function isJudgedExactly({ source }: PortAndOriginal, { stdout }: Vector): boolean {
  const { type, rules, acceptedDifferences = [] } = source.harness.program;
  return !stdout.isRegex && acceptedDifferences.length === 0 && !(type === "library" && rules === "newer");
}

/** Gives those on which the translation is right, each with the C's answer. */
export async function judgeSuspects(
  pair: PortAndOriginal,
  { batch, seeds }: Pick<AnsweredBatch, "batch" | "seeds">,
  indices: number[],
  tally: ComparisonTally,
) {
  const cleared = new Map<number, Vector>();
  if (indices.length === 0) return cleared;
  const inputs = [...(await pair.inC((box) => pickInputs(box, { batch, indices }, seeds)))];
  const oracleIn = await prepareOracle(pair);
  while (inputs.length > 0 && !tally.isSettled) {
    const asked = inputs.splice(0, ASKED_AT_ONCE);
    const answers = await pair.inC((box) => {
      const harmless = asked.filter(([, input]) => !mayReachUsersFiles(box, pair.source.own, input));
      return oracleIn(box).askAll(harmless.map(([, input]) => input));
    });
    const vectors = answers.flatMap(({ vector }) => vector ?? []);
    if (vectors.length === 0) continue;
    const judged = await judgeInputs(pair, vectors);
    tally.add(judged);
    for (const [index, input] of asked) {
      const vector = judged.matched.find(({ name }) => name === input.name);
      if (vector) cleared.set(index, vector);
    }
  }
  return cleared;
}

/** The smallest of each cause come first. */
async function chooseSuspects(pair: PortAndOriginal, answered: AnsweredBatch): Promise<number[]> {
  const { batch, actual } = answered;
  const { matching, suspects } = sortOut(answered);
  const traced = await answered.traced();
  const screen = await prepareScreen(pair, traced, answered);
  return pair.inC(async (box) => {
    const innocent = { batch, indices: suspects.length > ASKED_AT_ONCE ? sampleEvenly(matching, MOST_INNOCENT) : [] };
    const grouped = await groupSuspects(box, traced, innocent, sampleEvenly(suspects, MOST_GROUPED));
    const smallFirst = grouped.sort((a, b) => a.size - b.size);
    // A crash and a hang are causes of their own.
    const ending = (index: number) => (isAnswer(actual.get(index)) ? "" : actual.get(index));
    const causes = [...groupBy(smallFirst, ({ index, cause }) => `${cause} ${ending(index)}`).values()];
    const waiting = interleave(causes.map((group) => spreadBySize(group.map(({ index }) => index))));
    const screened = take(waiting, MOST_SCREENED);
    return (screened.length > ASKED_AT_ONCE ? await screen(box, screened) : screened).slice(0, MOST_ASKED);
  });
}

/** The smallest, in turn with a spread of all sizes: the smallest may all be undefined in one way. */
function spreadBySize(smallFirst: number[]): Iterable<number> {
  return new Set(interleave([smallFirst, sampleEvenly(smallFirst, ASKED_AT_ONCE)]));
}

/** Keeps the inputs on which the sanitized C, as if on another machine and day, gives the traced C's answer. */
async function prepareScreen(
  { grader, source }: PortAndOriginal,
  traced: EngineSubject,
  { batch, expected }: AnsweredBatch,
) {
  const { sanitized, otherwise } = await calibrateOnce(grader, source);
  return async (box: Box, indices: number[]) => {
    const notes = `${box.paths.work}/.notes`;
    const env = {
      ...sanitized.env,
      // A finding that the program's own vectors have must not show on standard error.
      ...sanitizerLogVariables(sanitized, notes),
      OXBENCH_OTHERWISE: `,${otherwise.filter((influence) => influence !== "date").join()},`,
      OXBENCH_WAY: "1",
      OXBENCH_RUN_FOLDER: runFolder(box.paths),
      OXBENCH_NOTES: notes,
    };
    const subject = { ...traced, underTest: sanitized.underTest, env };
    try {
      const digests = await answerBatch(box, subject, { batch, indices }, { mostTimeouts: MOST_TIMEOUTS });
      const isSound = (index: number) => digests.get(index) === expected.get(index);
      // The screen may be wrong about a whole program, so the oracle still sees a few that it would drop.
      return [...indices.filter(isSound), ...indices.filter((index) => !isSound(index)).slice(0, ASKED_AT_ONCE / 2)];
    } catch (error) {
      if (!(error instanceof EngineFailure)) throw error;
      return indices;
    }
  };
}
