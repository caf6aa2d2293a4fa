import { continueAsNew, executeChild } from "@temporalio/workflow";
import { type ModelStop, type RunRef, trialId, type TrialRef, type TrialSummary } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";
import type { trial } from "./trial.ts";

export interface ContestantRef {
  run: RunRef;
  model: number;
  /** Trials under way at once. Each has at most one call in flight, so this bounds the calls across all workers. */
  window: number;
  from: number;
}

/** One model's trials. Each model has a workflow of its own, so that a slow or stopped one holds up no other. */
export async function contestant(ref: ContestantRef): Promise<ModelStop | undefined> {
  const { run, model, window, from } = ref;
  const { trials, next } = await stepsOf(run).plan({ run, model, from });
  let stop: string | undefined;
  let errorsInARow = 0;

  const work = async () => {
    for (let each = trials.shift(); each && stop === undefined; each = trials.shift()) {
      const summary = await runTrial({ ...each, run });
      const { interruption } = summary;
      if (!interruption || interruption.cause === "waits for a batch") {
        errorsInARow = 0;
      } else if (interruption.cause === "model stopped" || interruption.cause === "budget spent") {
        stop ??= interruption.message;
      } else if (mayStrikeOthers(each, summary) && ++errorsInARow >= Math.max(window, 5)) {
        // When nothing can be graded, going on would only buy replies faster than the user can notice.
        stop ??= interruption.message;
      }
    }
  };
  await Promise.all(Array.from({ length: window }, work));

  if (stop !== undefined) return { model, reason: stop };
  return next === undefined ? undefined : continueAsNew<typeof contestant>({ ...ref, from: next });
}

/** An error says nothing of other trials if it is this one's own, or if the trial is only stuck where it was before. */
function mayStrikeOthers({ repliesAtError }: Omit<TrialRef, "run">, { interruption, replies = 0 }: TrialSummary) {
  const isStillStuck = repliesAtError !== undefined && replies <= repliesAtError;
  return interruption?.cause !== "own error" && !isStillStuck;
}

async function runTrial(ref: TrialRef): Promise<TrialSummary> {
  const workflowId = `${ref.run.name}/${trialId(ref)}/${ref.run.launch}`;
  try {
    return await executeChild<typeof trial>("trial", { workflowId, args: [ref] });
  } catch (error) {
    return { status: "error", interruption: interruptionOf(error) };
  }
}
