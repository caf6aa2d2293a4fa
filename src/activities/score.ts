import { passedEveryVector } from "../domain/outcome.ts";
import type { ScoreRecord } from "../domain/records.ts";
import type { AttemptToGrade } from "../grading/attempt.ts";
import { chooseMeasures, takeMeasures } from "../grading/metrics/score.ts";
import { whyForbiddenOnNewInputs } from "../grading/shortcuts/judge-conduct.ts";
import { wouldGiveUp } from "./activity.ts";
import { gradingStep } from "./attempt-to-grade.ts";
import type { WorkerContext } from "./open-runs.ts";

export function scoreStep(workerContext: WorkerContext) {
  const isFinal = (error: unknown) => wouldGiveUp(workerContext, error) !== undefined;
  async function measure(attempt: AttemptToGrade): Promise<ScoreRecord> {
    const measured = await takeMeasures(attempt, isFinal, chooseMeasures(passedEveryVector(attempt.test)));
    return { ...measured, forbidden: await whyForbiddenOnNewInputs(attempt) };
  }
  return gradingStep("score", measure, () => true);
}
