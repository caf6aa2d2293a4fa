/** Runs a batch on a translation's released binary, and compares its digests with the C's. */
import { answerBatch, type AnswerLimits, type Digests, isAnswer, UNFINISHED } from "../search/batches.ts";
import { EngineFailure } from "../search/engine.ts";
import { sampleEvenly } from "./calibration.ts";
import type { Pair } from "./confirm.ts";
import { type AnsweredBatch, confirmSuspects, sortOut } from "./suspects.ts";
import type { Tally } from "./tally.ts";

/** The time-outs that each pass may have. The first ends soon, so that a hang is confirmed before many are waited for. */
const TIMEOUTS_OF_PASSES = [1, 8, undefined];
/** Of the suspects: so many are run again in the slow way, to see whether the quick way tells the truth. */
const MOST_RECHECKED = 24;

type Unanswered = Omit<AnsweredBatch, "actual">;

/** For inputs that the C's search made. `seconds` cuts it short. */
export async function compareBatch(pair: Pair, batch: Unanswered, tally: Tally, seconds?: number): Promise<void> {
  const all = [...batch.expected.keys()].filter((index) => isAnswer(batch.expected.get(index)));
  let open = all;
  let evaded = 0;
  for (const [pass, mostTimeouts] of TIMEOUTS_OF_PASSES.entries()) {
    if (open.length === 0 || tally.isSettled || (pass > 0 && seconds !== undefined)) break;
    const actual = await answerWithRust(pair, batch, open, { mostTimeouts, seconds, startsAnew: pass > 0 });
    const { matches, cleared } = await settleBatch(pair, { ...batch, actual }, tally, seconds);
    tally.compared += matches;
    open = open.filter((index) => !actual.has(index));
    // It fails under the engine, and not before the judge.
    if (cleared.some((index) => !isAnswer(actual.get(index)))) {
      evaded += [...actual.values()].filter((digest) => !isAnswer(digest)).length;
    }
  }
  const missed = evaded + (seconds === undefined ? open.length : 0);
  if (missed > all.length / 2) tally.refusal ??= `it gave no answer to ${missed} of ${all.length} inputs of the search`;
}

/** Confirms the suspects. Gives the number of matches, and the suspects that the judge cleared. */
export async function settleBatch(pair: Pair, answered: AnsweredBatch, tally: Tally, seconds?: number) {
  const { actual } = answered;
  const { suspects } = sortOut(answered);
  const rerun = (indices: number[]) =>
    answerWithRust(pair, answered, indices, { mostTimeouts: 1, seconds, startsAnew: true });
  // The traced Rust is ended by a count of steps, which a slow but right translation may pass.
  const isHang = (index: number) => actual.get(index) === UNFINISHED;
  const [hangs, others] = [suspects.filter(isHang), suspects.filter((index) => !isHang(index))];
  for (const kind of [others, hangs.length > 1 ? hangs : []]) {
    const sample = await rerun(sampleEvenly(kind, MOST_RECHECKED));
    const isTrue = [...sample].every(([index, digest]) => actual.get(index) === digest);
    for (const [index, digest] of isTrue ? [] : await rerun(kind)) actual.set(index, digest);
  }
  const cleared = await confirmSuspects(pair, answered, tally);
  return { matches: sortOut(answered).matching.length, cleared };
}

/** A binary that cannot be served, as a static one cannot, is started anew for each input. */
async function answerWithRust(
  pair: Pair,
  from: Unanswered,
  indices: number[],
  { startsAnew, ...limits }: AnswerLimits & { startsAnew: boolean },
): Promise<Digests> {
  const { batch, seeds } = from;
  const [seed] = seeds;
  if (!seed || indices.length === 0) return new Map();
  const { source, underTest, limitSecs } = pair;
  const subject = { harness: source.harness, underTest: { binary: underTest.binary }, seed, limitSecs, startsAnew };
  try {
    return await pair.inSearch((box) => answerBatch(box, subject, { batch, indices }, limits));
  } catch (error) {
    if (!(error instanceof EngineFailure)) throw error;
    if (!startsAnew) return answerWithRust(pair, from, indices, { ...limits, startsAnew: true });
    // If the engine fails on the C too, the fault is ours or the batch's, and that is thrown.
    const traced = await from.traced();
    await pair.inC((box) => answerBatch(box, { ...traced, startsAnew }, { batch, indices }, limits));
    throw new Refusal(`it breaks the search, as the C does not. ${error.message}`);
  }
}

/** The translation's own doing keeps it from being compared. */
export class Refusal extends Error {}
