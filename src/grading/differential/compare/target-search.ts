/** One search of one executable or client, on the C or on the translation, and the other side's answers to it. */
import { MOST_BATCH_BYTES, type StoredBatch } from "../../../domain/measures/schemas.ts";
import { type Digests, readDigests } from "../../search/batches.ts";
import { EngineFailure } from "../../search/engine.ts";
import { recordSearch } from "../../search/search-inputs.ts";
import { chooseSeeds } from "../../search/seeds.ts";
import type { SearchTarget } from "../../search/targets.ts";
import type { BinaryUnderTest } from "../../vectors/harness.ts";
import { answerWithC, compareBatch, settleBatch } from "./compare-batch.ts";
import type { PortAndOriginal } from "./confirm.ts";
import { CHECKS_CALLS, searchOf } from "../inputs/search-plan.ts";
import { EXECUTIONS_PER_INPUT } from "../inputs/search-the-c.ts";
import type { ComparisonTally } from "./tally.ts";

export interface Budget {
  inputs: number;
  seed: string;
  seconds?: number;
}

/** Each search starts from what the last on either side kept. */
export class TargetSearch {
  private readonly kept: { c: Buffer; rust?: Buffer };
  private readonly expected: Digests;

  constructor(
    private readonly target: SearchTarget,
    private readonly stored: StoredBatch,
    private readonly tracedC: () => Promise<BinaryUnderTest>,
    private readonly tally: ComparisonTally,
  ) {
    this.kept = { c: Buffer.from(stored.kept, "base64") };
    this.expected = readDigests(Buffer.from(stored.digests, "base64"));
  }

  /** The number of inputs that the C's search gave it. Further searches are shared out in proportion. */
  get weight(): number {
    return Math.max(1, this.expected.size);
  }

  copy(): TargetSearch {
    const copy = new TargetSearch(this.target, this.stored, this.tracedC, this.tally);
    Object.assign(copy.kept, this.kept);
    return copy;
  }

  compareStored(pair: PortAndOriginal): Promise<void> {
    const described = this.describe(pair, Buffer.from(this.stored.inputs, "base64"));
    return compareBatch(pair, { ...described, expected: this.expected }, this.tally);
  }

  async onC(pair: PortAndOriginal, budget: Budget): Promise<void> {
    if (this.tally.isSettled) return;
    const traced = await this.tracedC();
    const search = () =>
      pair.inC((box) => recordSearch(box, { ...this.request(pair, budget), traced, env: CHECKS_CALLS }));
    const { batch, digests, kept } = await search().catch((error: unknown) => {
      // The translation may have damaged what its own search kept, and that must not pass for a failure of ours.
      if (!(error instanceof EngineFailure) || !this.kept.rust) throw error;
      this.kept.rust = undefined;
      return search();
    });
    this.kept.c = kept;
    await compareBatch(pair, { ...this.describe(pair, batch), expected: digests }, this.tally, budget.seconds);
  }

  /** What a translation's own search does not yield, more of the C's makes up, so that it gains nothing by that. */
  async onRust(pair: PortAndOriginal, traced: BinaryUnderTest | undefined, budget: Budget): Promise<void> {
    if (this.tally.isSettled) return;
    const made = traced ? await this.searchRust(pair, traced, budget) : 0;
    const isCutOff = made > 0 && budget.seconds !== undefined;
    // The C's own search yields few too, where every run is long.
    const usual = Math.min(budget.inputs, this.expected.size);
    if (made < usual / 4 && !isCutOff) await this.onC(pair, { ...budget, inputs: budget.inputs - made });
  }

  /** Gives the number of inputs that it made. */
  private async searchRust(pair: PortAndOriginal, tracedRust: BinaryUnderTest, budget: Budget): Promise<number> {
    const request = this.request(pair, budget);
    const own = { ...request, traced: tracedRust, recording: { ...request.recording, takesFailures: true } };
    try {
      const { batch, digests: actual, kept } = await pair.inSearch((box) => recordSearch(box, own));
      const described = this.describe(pair, batch);
      const expected = await answerWithC(pair, await described.traced(), batch, actual, budget.seconds);
      const matches = await settleBatch(pair, { ...described, expected, actual }, this.tally, budget.seconds);
      this.tally.searched += matches;
      this.kept.rust = kept;
      return actual.size;
    } catch (error) {
      if (!(error instanceof EngineFailure)) throw error;
      return 0;
    }
  }

  private request({ source }: PortAndOriginal, { inputs, seed, seconds }: Budget) {
    const starts = [this.kept.c, ...(this.kept.rust ? [this.kept.rust] : [])];
    return {
      ...searchOf(source, this.target),
      executions: EXECUTIONS_PER_INPUT * inputs,
      seed: `${source.harness.program.name} ${seed}`,
      seconds,
      recording: { mostInputs: inputs, mostBytes: MOST_BATCH_BYTES, starts },
    };
  }

  private describe({ source, limitSecs }: PortAndOriginal, batch: Buffer) {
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
