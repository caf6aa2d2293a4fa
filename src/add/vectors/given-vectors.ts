/** The vectors that are not searched for: the runs of the project's own tests, and the samples. */
import { groupBy } from "../../domain/lists.ts";
import { listFirst } from "../../domain/text/display.ts";
import { isAnything, type Vector } from "../../domain/vector.ts";
import { answerGivenInputs, type GivenAnswers } from "../../grading/differential/given-inputs.ts";
import type { Progress } from "../../host/progress.ts";
import { completeSamples, type MissedFile, type SampleRequest } from "../samples/complete-samples.ts";
import { type RecordedTests, withoutChangedExitCodes } from "../recording/project-tests.ts";
import { givesSamples } from "../samples/samples.ts";
import { sortAnswers, type AnsweredInputs } from "./answered.ts";

export interface GivenVectors extends AnsweredInputs, Omit<GivenAnswers, "answers"> {
  /** All that the C was asked, whether or not it was kept. */
  inputs: Vector[];
  missed: MissedFile[];
  warnings: string[];
}

/** Where the user gave no samples, the run with no input is made only if the tests yield nothing. */
export async function makeGivenVectors(
  samples: Vector[],
  tests: RecordedTests | undefined,
  request: SampleRequest,
  progress: Progress,
): Promise<GivenVectors> {
  const { grader, harness, c, options } = request;
  const fromTests = tests?.inputs ?? [];
  const ask = async (ofTests: Vector[], ofSamples: Vector[]) => {
    const completed = await completeSamples(ofSamples, request);
    const inputs = [...ofTests, ...completed.samples];
    const onAnswer = (done: number) => progress(`${done} of ${inputs.length} inputs answered`);
    const { answers, ...found } = await answerGivenInputs(grader, { harness, c }, inputs, onAnswer);
    const warnings = [...(tests?.warnings ?? []), ...completed.warnings];
    const loose = answers.flatMap(({ vector }) => (vector?.stdout.isRegex ? vector : []));
    for (const [isFree, vectors] of groupBy(loose, ({ stdout }) => isAnything(stdout))) {
      const names = vectors.map(({ name }) => name);
      const compared = isFree ? "it is not compared" : "only its steady parts are compared";
      warnings.push(`What these tests print varies, so ${compared}: ${listFirst(names, 3)}.`);
    }
    return {
      ...found,
      ...withoutChangedExitCodes(sortAnswers(inputs, answers), tests),
      inputs,
      missed: completed.missed,
      warnings,
    };
  };
  if (givesSamples(options) || harness.program.type === "drop-in" || fromTests.length === 0)
    return ask(fromTests, samples);
  const first = await ask(fromTests, []);
  if (first.vectors.length > 0) return first;
  const lone = await ask([], samples);
  return { ...lone, dropped: [...first.dropped, ...lone.dropped] };
}
