/** Runs a batch on a translation's released binary, and compares its digests with the C's. */
import { sampleEvenly } from "../../../domain/lists.ts";
import { buildOriginalOnce } from "../../build/original.ts";
import { answerBatch, type AnswerLimits, CRASHED, type Digests, isAnswer, UNFINISHED } from "../../search/batches.ts";
import { EngineFailure, type EngineSubject } from "../../search/engine.ts";
import { auditBatch } from "./audit-batch.ts";
import type { PortAndOriginal } from "./confirm.ts";
import { type AnsweredBatch, confirmSuspects, sortOut } from "./suspects.ts";
import type { ComparisonTally } from "./tally.ts";

/** The time-outs that a batch may have had by the end of each pass. The first ends soon, to confirm a hang early. */
const TIMEOUTS_OF_PASSES = [1, 9, 100];
/** Of the suspects: so many are run again in the slow way, to see whether the quick way tells the truth. */
const MOST_RECHECKED = 24;
const MOST_TIMEOUTS = 3;

type Unanswered = Omit<AnsweredBatch, "actual">;

/**
 * For inputs that the C's search made. `seconds` cuts it short. Otherwise only time-outs do: a job that meets its
 * deadline is followed by another, so neither a slow translation nor a busy machine changes what is compared.
 */
export async function compareBatch(
  pair: PortAndOriginal,
  batch: Unanswered,
  tally: ComparisonTally,
  seconds?: number,
): Promise<void> {
  const all = [...batch.expected.keys()].filter((index) => isAnswer(batch.expected.get(index)));
  let open = all;
  let timeouts = 0;
  while (open.length > 0 && !tally.isSettled) {
    const allowed = TIMEOUTS_OF_PASSES.find((most) => most > timeouts);
    if (allowed === undefined) break;
    const limits = { mostTimeouts: allowed - timeouts, seconds, startsAnew: timeouts > 0 };
    const actual = await answerWithRust(pair, batch, open, limits);
    timeouts += [...actual.values()].filter((digest) => digest === UNFINISHED).length;
    const matches = await settleBatch(pair, { ...batch, actual }, tally, seconds);
    tally.compared += matches;
    if (seconds !== undefined) return;
    if (actual.size === 0) break;
    open = open.filter((index) => !actual.has(index));
  }
  if (open.length > all.length / 2 && !tally.hasFinding) {
    tally.refusal ??= `it ran out of time on ${timeouts} inputs, and never got to ${open.length} of ${all.length}`;
  }
}

/** Confirms the suspects. Gives the number of inputs on which the translation was right. */
export async function settleBatch(
  pair: PortAndOriginal,
  answered: AnsweredBatch,
  tally: ComparisonTally,
  seconds?: number,
) {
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
  const cleared = await confirmSuspects(pair, answered, tally, { isTimed: seconds !== undefined });
  const { matching } = sortOut(answered);
  if (pair.auditsBatches && !tally.isSettled) await auditBatch(pair, answered, matching, seconds && seconds / 2);
  return matching.length + cleared;
}

/**
 * A binary that cannot be served, as a static one cannot, is started anew for each input. If the engine fails even so,
 * every input is a suspect, which leaves them to the judge.
 */
async function answerWithRust(
  pair: PortAndOriginal,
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
    return new Map(indices.map((index) => [index, CRASHED]));
  }
}

/**
 * For inputs that a translation's search made. The C as its authors build it is many times quicker than the traced C,
 * and settles those on which it agrees. The rest need the traced C's checks and its count of steps.
 */
export async function answerWithC(
  pair: PortAndOriginal,
  traced: EngineSubject,
  batch: Buffer,
  actual: Digests,
  seconds?: number,
) {
  const { grader, source } = pair;
  const underTest = await buildOriginalOnce(grader, source.harness.program, source.c);
  const plain = { ...traced, underTest, env: {}, limitSecs: pair.limitSecs / 20 };
  const answered = [...actual.keys()].filter((index) => isAnswer(actual.get(index)));
  const limits = { mostTimeouts: MOST_TIMEOUTS, seconds };
  return pair.inC(async (box) => {
    const quick = await answerBatch(box, plain, { batch, indices: answered }, limits).catch(
      // A static build cannot be served.
      (error: unknown): Digests => {
        if (error instanceof EngineFailure) return new Map();
        throw error;
      },
    );
    const agreed = new Map([...quick].filter(([index, digest]) => digest === actual.get(index)));
    const indices = [...actual.keys()].filter((index) => !agreed.has(index));
    if (indices.length === 0) return agreed;
    const checked = await answerBatch(box, traced, { batch, indices }, limits);
    return new Map([...agreed, ...checked]);
  });
}
