import type { TrialRef, TrialSummary } from "../domain/refs.ts";

/** Decides, from its trials as they end, when it is futile for a model to go on. */
export class StopRule {
  /** Set once the model must start no further trial. */
  reason?: string;
  private errorsInARow = 0;

  constructor(private readonly mostErrorsInARow: number) {}

  note(trial: Omit<TrialRef, "run">, summary: TrialSummary): void {
    const { interruption } = summary;
    if (!interruption || interruption.cause === "waits for a batch") {
      this.errorsInARow = 0;
    } else if (interruption.cause === "model stopped" || interruption.cause === "budget spent") {
      this.reason ??= interruption.message;
    } else if (mayStrikeOthers(trial, summary) && ++this.errorsInARow >= this.mostErrorsInARow) {
      // When nothing can be graded, going on would only buy replies faster than the user can notice.
      this.reason ??= interruption.message;
    }
  }
}

/** An error says nothing of other trials if it is this one's own, or if the trial is only stuck where it was before. */
function mayStrikeOthers({ repliesAtError }: Omit<TrialRef, "run">, { interruption, replies = 0 }: TrialSummary) {
  const isStillStuck = repliesAtError !== undefined && replies <= repliesAtError;
  return interruption?.cause !== "own error" && !isStillStuck;
}
