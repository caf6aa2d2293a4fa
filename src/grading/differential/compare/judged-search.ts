/** The timed search of an executable or client whose digests cannot tell right from wrong. The judge sees each input. */
import { MOST_BATCH_BYTES } from "../../../domain/measures/schemas.ts";
import { recordSearch } from "../../search/search-inputs.ts";
import { chooseSeeds } from "../../search/seeds.ts";
import type { SearchTarget } from "../../search/targets.ts";
import type { BinaryUnderTest } from "../../vectors/harness.ts";
import { CHECKS_CALLS, searchOf } from "../inputs/search-plan.ts";
import { EXECUTIONS_PER_INPUT, spreadOver } from "../inputs/search-the-c.ts";
import type { PortAndOriginal } from "./confirm.ts";
import { judgeSuspects } from "./suspects.ts";
import type { ComparisonTally } from "./tally.ts";
import type { Budget } from "./target-search.ts";

/** The search is far quicker than the judge, which gets a spread of what it makes. */
const MOST_MADE = 5000;
const MOST_JUDGED = 400;
/** The clock is read between two such handfuls. */
const JUDGED_AT_ONCE = 16;

export class JudgedSearch {
  private kept?: Buffer;

  constructor(
    private readonly target: SearchTarget,
    readonly weight: number,
    private readonly tracedC: () => Promise<BinaryUnderTest>,
    private readonly tally: ComparisonTally,
  ) {}

  copy(): JudgedSearch {
    return new JudgedSearch(this.target, this.weight, this.tracedC, this.tally);
  }

  /** As in any timed round, the search may take `seconds`, and the answers as long again. */
  async onC(pair: PortAndOriginal, { seed, seconds = Infinity }: Budget): Promise<void> {
    const { source } = pair;
    const ends = Date.now() + 2000 * seconds;
    const request = {
      ...searchOf(source, this.target),
      traced: await this.tracedC(),
      env: CHECKS_CALLS,
      executions: EXECUTIONS_PER_INPUT * MOST_MADE,
      seed: `${source.harness.program.name} ${seed}`,
      seconds,
      recording: { mostInputs: MOST_MADE, mostBytes: MOST_BATCH_BYTES, starts: this.kept ? [this.kept] : [] },
    };
    const { batch, digests, kept } = await pair.inC((box) => recordSearch(box, request));
    this.kept = kept;
    const from = { batch, seeds: chooseSeeds(this.target.seeds) };
    const left = spreadOver(digests).slice(0, MOST_JUDGED);
    while (left.length > 0 && !this.tally.isSettled && Date.now() < ends) {
      const matched = await judgeSuspects(pair, from, left.splice(0, JUDGED_AT_ONCE), this.tally);
      this.tally.compared += matched.size;
    }
  }
}
