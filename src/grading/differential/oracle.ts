/** Asks the original C for the answers to inputs, and drops those on which it is not well defined. */
import { constants } from "node:os";
import pLimit from "p-limit";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job } from "../../sandbox/sandbox.ts";
import { scrub } from "../tool.ts";
import type { Harness, Observation } from "../vectors/harness.ts";
import { judgeWithCauses } from "../vectors/judge.ts";
import { observe } from "../vectors/observe.ts";
import type { Answerer } from "./answer.ts";
import type { Variant, Variants } from "./builds.ts";

/** Each reads on from a count: "12 took too long". */
export type Cause =
  | "took too long"
  | "were refused by the runner"
  | "tripped a sanitizer, crashed or read the clock"
  | "gave an answer that a vector cannot check"
  | "gave differing answers";

/** The input with the C's answer, or the kind of reason why there is none and the reason itself, as a clause. */
export type Answer = { vector: Vector } | { vector?: undefined; cause: Cause; why: string };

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
  askAll(inputs: Vector[]): Promise<Answer[]> {
    return pLimit(SENT_AHEAD).map(inputs, async (input) => {
      const answer = await this.askSanitized(input);
      return answer.vector ? this.askWitnesses(answer.vector) : answer;
    });
  }

  /** The first half of the question. Its answer may still hang on uninitialised memory or on an address. */
  async askSanitized(input: Vector): Promise<Answer> {
    const { sanitized } = this.variants;
    const seen = await observe(this.boxFor(sanitized), this.harness, sanitized.underTest, withEnv(input, sanitized));
    if (seen.stopped === "timeout") this.timeouts++;
    if (seen.stopped === "timeout" || seen.cpuMicros > this.mostCpuMicros) {
      return { cause: "took too long", why: "the C takes too long" };
    }
    if (seen.called === false) return { cause: "were refused by the runner", why: "the runner refuses it" };
    if (seen.abnormalEnd) {
      return { cause: "tripped a sanitizer, crashed or read the clock", why: this.describeEnd(seen) };
    }
    const vector = await this.answerer(input, seen);
    if (vector) return { vector };
    return { cause: "gave an answer that a vector cannot check", why: "a vector cannot hold the C's answer" };
  }

  /** The second half: every other build must pass the vector. */
  async askWitnesses(vector: Vector): Promise<Answer> {
    for (const witness of this.variants.witnesses) {
      const box = this.boxFor(witness);
      const [judgement] = await judgeWithCauses(box, this.harness, witness.underTest, [withEnv(vector, witness)]);
      if (judgement?.verdict.outcome === "passed") continue;
      if (judgement?.exhausted === "time") this.timeouts++;
      const parts = judgement?.verdict.mismatches.map(({ what }) => (what === "run" ? "how they end" : what)) ?? [];
      const why = `${this.variants.sanitized.name} and ${witness.name} disagree on ${parts.join(" and ")}`;
      return { cause: "gave differing answers", why };
    }
    return { vector };
  }

  private boxFor({ env }: Variant): Box {
    const run = (job: Job) =>
      this.box.run({ ...job, command: { ...job.command, env: { ...job.command.env, ...env } } });
    return { ...this.box, run };
  }

  private describeEnd({ stderr, signal, abnormalEnd }: Observation): string {
    // An address would make the same input give another reason each time.
    const said = scrub(stderr.subarray(-16_384).toString(), this.box.paths).replace(/0x[\da-f]{6,}/g, "0x…");
    const [, place, undefinedBehaviour] = /(\S+:\d+):\d+: runtime error: (.+)/.exec(said) ?? [];
    if (undefinedBehaviour) return `undefined behaviour at ${place}: ${excerpt(undefinedBehaviour, 200)}`;
    const [, memoryError] = /SUMMARY: AddressSanitizer: ([\w-]+)/.exec(said) ?? [];
    if (memoryError) return `the address sanitizer reports ${memoryError}`;
    // The builds turn a call of the clock into a trap, whose signal depends on the processor.
    const trapped = signal === constants.signals.SIGILL || signal === constants.signals.SIGTRAP;
    return trapped ? "the C reads the clock, or runs into a trap of its own" : `the C ${abnormalEnd}`;
  }
}

/** The newer runner needs the variables itself, and gives its child those of the vector. */
const withEnv = (vector: Vector, { env }: Variant): Vector => ({ ...vector, env: { ...vector.env, ...env } });
