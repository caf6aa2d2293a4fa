/** Asks the C for its answers to the inputs that a user gives: samples, and the runs of a project's own tests. */
import type { Vector } from "../../domain/vector.ts";
import type { Grader } from "../grader.ts";
import { exactAnswerer } from "./answers.ts";
import { type Buildable, buildVariants } from "./builds.ts";
import type { Finding } from "./findings.ts";
import { Oracle, type OracleAnswer } from "./oracle.ts";

export interface GivenAnswers {
  /** One for each input, in order. */
  answers: OracleAnswer[];
  /** What the sanitizers found on inputs that were kept, once for each place. */
  findings: Finding[];
  /** Why the sanitizers did not check the C, if they did not. */
  unsanitized?: string;
}

/** Builds the C as need be, so call it before taking a box. `onAnswer` is told how many inputs are done. */
export function answerGivenInputs(
  grader: Grader,
  source: Buildable,
  inputs: Vector[],
  onAnswer?: (done: number) => void,
): Promise<GivenAnswers> {
  return grader.withOwnBox(async (box) => {
    const variants = await buildVariants(box, source);
    const oracle = new Oracle(box, source.harness, variants, exactAnswerer(source.harness.program.rules));
    const answers = await oracle.askAll(inputs);
    onAnswer?.(inputs.length);
    return { answers, findings: [] };
  });
}
