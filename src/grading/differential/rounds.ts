/** All that follows the core: the C's batches, the translation's own search, and further rounds of both for `--search`. */
import { MOST_BATCH_BYTES, type NewInputs, type StoredBatch } from "../../domain/measures/schemas.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { answerBatch, readDigests } from "../search/batches.ts";
import { EngineFailure } from "../search/engine.ts";
import { recordSearch } from "../search/search-inputs.ts";
import { chooseSeeds } from "../search/seeds.ts";
import type { Target } from "../search/targets.ts";
import { buildTracedRust } from "../search/traced-rust.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { compareBatch, Refusal, settleBatch } from "./compare-batch.ts";
import type { Pair } from "./confirm.ts";
import { makeNewInputs } from "./new-inputs.ts";
import { buildTracedOnce, CHECKS_CALLS, listSearchedTargets, searchOf } from "./search-plan.ts";
import { EXECUTIONS_PER_INPUT } from "./search-the-c.ts";
import { withSides } from "./sides.ts";
import type { Tally } from "./tally.ts";

/** Of one round of a timed search. They double from the first to the most. */
const FIRST_INPUTS = 10_000;
const MOST_INPUTS = 160_000;
/** With less time left, no round is begun. */
const SHORTEST_ROUND_SECS = 1;
const MOST_TIMEOUTS = 3;

/** `ends`: when a timed search is to end. */
export async function searchFurther(
  attempt: AttemptToGrade,
  pair: Pair,
  inputs: NewInputs,
  tally: Tally,
  ends?: number,
) {
  const batches = await loadBatches(attempt, pair, inputs);
  if (batches.length === 0) return;
  const targets = await listSearchedTargets(pair.grader, pair.source);
  const tracedC = () => buildTracedOnce(pair.grader, pair.source, targets);
  const searches = batches.flatMap((stored) => {
    const target = targets.find(({ client }) => client === stored.client);
    return target ? new TargetSearch(target, stored, tracedC, tally) : [];
  });
  try {
    for (const search of searches) await search.compareStored(pair);
    if (tally.isSettled) return;
    const builder = await attempt.builder();
    const tracedRust = await pair.inSearch((box) => buildTracedRust(box, builder));
    const share = Math.ceil((attempt.settings.differential - inputs.vectors.length) / searches.length);
    for (const search of searches) await search.onRust(pair, tracedRust, { inputs: share, seed: "own" });
    if (ends !== undefined) await searchUntil(ends, attempt, pair, searches, tracedRust, tally);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    tally.refusal = error.message;
  }
}

/** Another engine may not read them. And where a made-up input could name the user's files, none is taken on trust. */
async function loadBatches({ settings }: AttemptToGrade, pair: Pair, { rest }: NewInputs): Promise<StoredBatch[]> {
  if (!rest) return [];
  const isUnconfined = await pair.inSearch((box) => Promise.resolve(box.isUnconfined));
  if (rest.engine === pair.grader.pool.sandbox.id && !isUnconfined) return rest.batches;
  const again = await makeNewInputs(pair.grader, pair.source, settings.differential);
  return again.rest?.batches ?? [];
}

/** Each core has its own seeds and goes on from its own inputs, so only where it is cut off hangs on the clock. */
async function searchUntil(
  ends: number,
  { grader, signal }: AttemptToGrade,
  first: Pair,
  searches: TargetSearch[],
  tracedRust: BinaryUnderTest | undefined,
  tally: Tally,
): Promise<void> {
  const ended = new AbortController();
  const secondsLeft = () => (ends - Date.now()) / 1000;
  const goOn = async (pair: Pair, core: number) => {
    const own = searches.map((search) => search.copy());
    for (let round = 0; !tally.isSettled && secondsLeft() > SHORTEST_ROUND_SECS; round++) {
      const inputs = Math.ceil(Math.min(MOST_INPUTS, FIRST_INPUTS * 2 ** Math.floor(round / 2)) / own.length);
      for (const [index, search] of own.entries()) {
        if (secondsLeft() < SHORTEST_ROUND_SECS) break;
        // Half is for the other side to answer.
        const budget = { inputs, seed: `${core} ${round}`, seconds: secondsLeft() / (own.length - index) / 2 };
        await ((core + round) % 2 === 0 ? search.onC(pair, budget) : search.onRust(pair, tracedRust, budget));
      }
    }
    if (tally.isSettled) ended.abort();
  };
  const boxes = { grader, signal: AbortSignal.any([signal, ended.signal]) };
  const failures: unknown[] = [];
  const onCore = (core: number) =>
    withSides(boxes, (sides) => goOn({ ...first, ...sides }, core)).catch((error: unknown) => {
      if (!ended.signal.aborted) failures.push(error);
      ended.abort();
    });
  await Promise.all(Array.from({ length: grader.pool.jobs }, (_, core) => onCore(core)));
  if (failures.length > 0 && !tally.hasFinding) throw failures[0];
}

interface Budget {
  inputs: number;
  seed: string;
  seconds?: number;
}

/** The searches of one executable or client. Each starts from what the last on either side kept. */
class TargetSearch {
  private readonly kept: { c: Buffer; rust?: Buffer };

  constructor(
    private readonly target: Target,
    private readonly stored: StoredBatch,
    private readonly tracedC: () => Promise<BinaryUnderTest>,
    private readonly tally: Tally,
  ) {
    this.kept = { c: Buffer.from(stored.kept, "base64") };
  }

  copy(): TargetSearch {
    const copy = new TargetSearch(this.target, this.stored, this.tracedC, this.tally);
    Object.assign(copy.kept, this.kept);
    return copy;
  }

  compareStored(pair: Pair): Promise<void> {
    const expected = readDigests(Buffer.from(this.stored.digests, "base64"));
    return compareBatch(
      pair,
      { ...this.describe(pair, Buffer.from(this.stored.inputs, "base64")), expected },
      this.tally,
    );
  }

  async onC(pair: Pair, budget: Budget): Promise<void> {
    if (this.tally.isSettled) return;
    const request = { ...this.request(pair, budget), traced: await this.tracedC(), env: CHECKS_CALLS };
    const { batch, digests, kept } = await pair.inC((box) => recordSearch(box, request));
    this.kept.c = kept;
    await compareBatch(pair, { ...this.describe(pair, batch), expected: digests }, this.tally, budget.seconds);
  }

  /** What a translation's own search does not yield, more of the C's makes up, so that it gains nothing by that. */
  async onRust(pair: Pair, traced: BinaryUnderTest | undefined, budget: Budget): Promise<void> {
    if (this.tally.isSettled) return;
    const made = traced ? await this.searchRust(pair, traced, budget) : 0;
    const isCutOff = made > 0 && budget.seconds !== undefined;
    if (made < budget.inputs / 4 && !isCutOff) await this.onC(pair, { ...budget, inputs: budget.inputs - made });
  }

  /** Gives the number of inputs that it made. */
  private async searchRust(pair: Pair, tracedRust: BinaryUnderTest, budget: Budget): Promise<number> {
    const request = this.request(pair, budget);
    const own = { ...request, traced: tracedRust, recording: { ...request.recording, takesFailures: true } };
    let hasRun = false;
    try {
      const { batch, digests: actual, kept } = await pair.inSearch((box) => recordSearch(box, own));
      hasRun = true;
      const described = this.describe(pair, batch);
      const traced = await described.traced();
      const limits = { mostTimeouts: MOST_TIMEOUTS, seconds: budget.seconds };
      const expected = await pair.inC((box) =>
        answerBatch(box, traced, { batch, indices: [...actual.keys()] }, limits),
      );
      const { matches } = await settleBatch(pair, { ...described, expected, actual }, this.tally, budget.seconds);
      this.tally.searched += matches;
      this.kept.rust = kept;
      return actual.size;
    } catch (error) {
      if (!(error instanceof EngineFailure)) throw error;
      if (error.wasEnded && !hasRun) throw new Refusal(`it breaks the search, as the C does not. ${error.message}`);
      return 0;
    }
  }

  private request({ source }: Pair, { inputs, seed, seconds }: Budget) {
    const starts = [this.kept.c, ...(this.kept.rust ? [this.kept.rust] : [])];
    return {
      ...searchOf(source, this.target),
      executions: EXECUTIONS_PER_INPUT * inputs,
      seed: `${source.harness.program.name} ${seed}`,
      seconds,
      recording: { mostInputs: inputs, mostBytes: MOST_BATCH_BYTES, starts },
    };
  }

  private describe({ source, limitSecs }: Pair, batch: Buffer) {
    const seeds = chooseSeeds(this.target.seeds);
    const traced = async () => {
      const [seed] = seeds;
      if (!seed) throw new Error("The search has no input to start from.");
      const { stepLimit } = this.stored;
      return {
        harness: source.harness,
        underTest: await this.tracedC(),
        seed,
        env: CHECKS_CALLS,
        stepLimit,
        limitSecs,
      };
    };
    return { batch, seeds, traced };
  }
}
