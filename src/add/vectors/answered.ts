/** Inputs once the C has been asked: those that became vectors, and those that were dropped. */
import type { Vector } from "../../domain/vector.ts";
import type { OracleAnswer } from "../../grading/differential/oracle.ts";

export interface Dropped {
  /** A sample's name, or what an input of the search's is. */
  input: string;
  reason: string;
  /** The search found it. */
  grown: boolean;
}

export interface AnsweredInputs {
  vectors: Vector[];
  dropped: Dropped[];
}

/** The samples with the C's answers, less those on which it is undefined or unstable. */
export function sortAnswers(samples: Vector[], answers: OracleAnswer[]): AnsweredInputs {
  const recorded: AnsweredInputs = { vectors: [], dropped: [] };
  for (const [index, answer] of answers.entries()) {
    if (answer.vector) recorded.vectors.push(answer.vector);
    else recorded.dropped.push({ input: samples[index]?.name ?? "", reason: answer.why, grown: false });
  }
  return recorded;
}
