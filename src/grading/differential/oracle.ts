/** Asks the original C for the answers to inputs, and drops those whose answer its source does not settle. */
import pLimit from "p-limit";
import { z } from "zod";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Harness } from "../vectors/harness.ts";
import { FIXED_DATE } from "../vectors/observe.ts";
import type { Answerer } from "./answers.ts";
import { Variant } from "./builds.ts";
import { explainDisagreement, findObjection, type NoAnswer, TOO_LONG } from "./explain-no-answer.ts";
import { describeFinding, findingKey } from "./sanitizer-findings.ts";
import { Influence, traitsOf } from "./influences.ts";
import { type JudgedRun, USUAL, Witness, type WitnessRun } from "./witness.ts";

export type OracleAnswer = { vector: Vector } | NoAnswer;

/** The builds that judge made-up inputs, fitted to one program. */
export const Variants = z.object({
  sanitized: Variant,
  optimised: Variant,
  unoptimised: Variant,
  /** What the other builds vary. The rest, the program's own vectors rest on. */
  otherwise: z.array(Influence),
  /** The sanitizers' findings that drop no input, as `findingKey` names them. */
  tolerated: z.array(z.string()),
  startsCommands: z.boolean(),
  /** Whether an input that hangs on the date gets a fixed one, or is dropped. */
  fixesDate: z.boolean(),
});
export type Variants = z.infer<typeof Variants>;

export const SENT_AHEAD = 16;
/** What one input's further runs may take in all. It always gets two. */
const FURTHER_CPU_MICROS = 300_000;

/** For inputs that we make up: grown vectors and new inputs. given-inputs.ts is for a user's own. */
export class Oracle {
  private readonly witness: Witness;

  constructor(
    box: Box,
    harness: Harness,
    private readonly variants: Variants,
    private readonly answerer: Answerer,
    private readonly mostCpuMicros = Infinity,
  ) {
    this.witness = new Witness(box, harness);
  }

  /** How many runs were cut short by the clock, so that a less busy machine might have answered. */
  get timeouts(): number {
    return this.witness.timeouts;
  }

  /** One answer for each input, in order. */
  askAll(inputs: Vector[]): Promise<OracleAnswer[]> {
    const ask = async (input: Vector) => {
      const answer = await this.askSanitized(input);
      return answer.vector ? this.askWitnesses(answer.vector) : answer;
    };
    return pLimit(SENT_AHEAD).map(inputs, (input) =>
      this.variants.fixesDate ? fixingTheDate(input, ask) : ask(input),
    );
  }

  /** The first half of the question. Its answer may still hang on uninitialised memory, an address or a choice. */
  async askSanitized(input: Vector): Promise<OracleAnswer> {
    const { sanitized, tolerated, startsCommands } = this.variants;
    const run = await this.witness.observe(sanitized, input, USUAL);
    if (run.seen.cpuMicros > this.mostCpuMicros) return TOO_LONG;
    const finding = run.findings.find((each) => !tolerated.includes(findingKey(each)));
    if (finding) return { cause: "tripped a sanitizer or crashed", why: describeFinding(finding) };
    const answer = await answerFrom(run, input, this.answerer);
    const [command] = startsCommands || !answer.vector ? [] : run.noted("starts");
    if (command === undefined) return answer;
    return {
      cause: "started another command",
      why: `the C starts ${JSON.stringify(command)}, which a machine may lack`,
    };
  }

  /** The second half: the other builds must pass the vector, in other surroundings. */
  async askWitnesses(vector: Vector): Promise<OracleAnswer> {
    const { sanitized, optimised, unoptimised, otherwise } = this.variants;
    const runs = [await this.witness.judge(optimised, vector, { otherwise, way: 1 })];
    if (!runs.some(fails)) runs.push(await this.witness.judge(unoptimised, vector, { otherwise, way: 2 }));
    return confirm(this.witness, runs, { vector, first: sanitized, quick: optimised, otherwise });
  }
}

/** An input whose answer hangs on the date is asked again with a date of its own. */
export async function fixingTheDate<Answer extends OracleAnswer>(
  input: Vector,
  ask: (input: Vector) => Promise<Answer>,
): Promise<Answer> {
  const answer = await ask(input);
  const hangsOnDate = "influence" in answer && answer.influence === "date" && input.env.FAKETIME === undefined;
  return hangsOnDate ? ask({ ...input, env: { ...input.env, FAKETIME: FIXED_DATE } }) : answer;
}

export async function answerFrom(run: WitnessRun, input: Vector, answerer: Answerer): Promise<OracleAnswer> {
  const objection = findObjection(run);
  if (objection) return objection;
  const vector = await answerer(input, run.seen);
  if (vector) return { vector };
  return { cause: "gave an answer that a vector cannot check", why: "a vector cannot hold the C's answer" };
}

const fails = ({ mismatches }: JudgedRun) => mismatches.length > 0;

/** `runs` are those of ways 1, 2 and so on. More follow only if the C has consulted what takes more to show. */
export async function confirm(
  witness: Witness,
  runs: JudgedRun[],
  question: { vector: Vector; first: Variant; quick: Variant; otherwise: Influence[] },
): Promise<OracleAnswer> {
  const { vector, quick, otherwise } = question;
  const consulted = runs.flatMap(({ influences }) => influences);
  const open = consulted.filter((each) => each !== "date" || vector.env.FAKETIME !== FIXED_DATE);
  const findings = runs.flatMap((run) => run.findings);
  const wanted = Math.max(findings.length > 0 ? 2 : 1, ...open.map((each) => traitsOf(each).runs ?? 1));

  let failed = runs.find(fails);
  for (let way = runs.length + 1, spent = 0; !failed && way <= wanted; way++) {
    if (way > runs.length + 2 && spent > FURTHER_CPU_MICROS) break;
    const run = await witness.judge(quick, vector, { otherwise, way });
    spent += run.seen.cpuMicros;
    if (fails(run)) failed = { ...run, findings };
  }
  if (!failed) return { vector };
  if (failed.seen.stopped === "timeout") return TOO_LONG;
  return explainDisagreement(witness, { ...question, failed });
}
