/** Asks the original C for the answers to inputs, and drops those on which it is not well defined. */
import pLimit from "p-limit";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { scrub } from "../tool.ts";
import type { Harness, Observation } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { observe } from "../vectors/observe.ts";
import type { Answerer } from "./answers.ts";
import { toRunnable, type Variant, type Variants } from "./builds.ts";
import { describeFinding, findingsIn } from "./findings.ts";

/** Each reads on from a count: "12 took too long". */
type DropCause =
  | "took too long"
  | "were refused by the runner"
  | "tripped a sanitizer, crashed or read the clock"
  | "gave an answer that a vector cannot check"
  | "gave differing answers";

/** The input with the C's answer, or the kind of reason why there is none and the reason itself, as a clause. */
export type OracleAnswer = { vector: Vector } | { vector?: undefined; cause: DropCause; why: string };

const SENT_AHEAD = 16;

export class Oracle {
  /** How many runs were cut short by the clock, so that a less busy machine might have answered. */
  timeouts = 0;

  constructor(
    private readonly box: Box,
    private readonly harness: Harness,
    private readonly variants: Variants,
    private readonly answerer: Answerer,
    private readonly mostCpuMicros = Infinity,
  ) {}

  /** One answer for each input, in order. */
  askAll(inputs: Vector[]): Promise<OracleAnswer[]> {
    return pLimit(SENT_AHEAD).map(inputs, async (input) => {
      const answer = await this.askSanitized(input);
      return answer.vector ? this.askWitnesses(answer.vector) : answer;
    });
  }

  /** The first half of the question. Its answer may still hang on uninitialised memory, an address or a choice. */
  async askSanitized(input: Vector): Promise<OracleAnswer> {
    const { sanitized, witnesses, tolerated = [] } = this.variants;
    const checked = await this.observe(sanitized, input);
    if (checked.stopped === "timeout" || checked.cpuMicros > this.mostCpuMicros) {
      return { cause: "took too long", why: "the C takes too long" };
    }
    if (checked.called === false) return { cause: "were refused by the runner", why: "the runner refuses it" };
    const findings = tolerated.length > 0 ? findingsIn(checked.stderr.toString()) : [];
    if (checked.abnormalEnd || findings.some((finding) => !tolerated.includes(finding))) {
      return { cause: "tripped a sanitizer, crashed or read the clock", why: this.describeEnd(checked) };
    }
    // The sanitizers' words are mixed into standard error, so another build must give the answer.
    const seen = findings.length > 0 && witnesses[0] ? await this.observe(witnesses[0], input) : checked;
    const vector = seen.abnormalEnd ? undefined : await this.answerer(input, seen);
    if (vector) return { vector };
    return { cause: "gave an answer that a vector cannot check", why: "a vector cannot hold the C's answer" };
  }

  /** The second half: every other build must pass the vector. */
  async askWitnesses(vector: Vector): Promise<OracleAnswer> {
    for (const witness of this.variants.witnesses) {
      const { verdict, exhausted } = await judgeVector(this.box, this.harness, toRunnable(witness), vector);
      if (exhausted === "time") this.timeouts++;
      if (verdict.outcome !== "failed") continue;
      const parts = verdict.mismatches.map(({ what }) => (what === "run" ? "how they end" : what));
      const why = `${this.variants.sanitized.name} and ${witness.name} disagree on ${parts.join(" and ")}`;
      return { cause: "gave differing answers", why };
    }
    return { vector };
  }

  private async observe(variant: Variant, input: Vector): Promise<Observation> {
    const seen = await observe(this.box, this.harness, toRunnable(variant), input);
    if (seen.stopped === "timeout") this.timeouts++;
    return seen;
  }

  private describeEnd({ stderr, abnormalEnd }: Observation): string {
    // An address would make the same input give another reason each time.
    const said = scrub(stderr.subarray(-16_384).toString(), this.box.paths).replace(/0x[\da-f]{6,}/g, "0x…");
    return describeFinding(said) ?? `the C ${abnormalEnd ?? "trips a sanitizer"}`;
  }
}
