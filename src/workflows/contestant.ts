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
      const { interruption } = await runTrial({ ...each, run });
      errorsInARow = interruption ? errorsInARow + 1 : 0;
      // When nothing can be graded, going on would only buy replies faster than the user can notice.
      if (interruption && (interruption.cause !== "error" || errorsInARow >= Math.max(window, 5))) {
        stop ??= interruption.message;
      }
    }
  };
  await Promise.all(Array.from({ length: window }, work));

  if (stop !== undefined) return { model, reason: stop };
  return next === undefined ? undefined : continueAsNew<typeof contestant>({ ...ref, from: next });
}

async function runTrial(ref: TrialRef): Promise<TrialSummary> {
  const workflowId = `${ref.run.name}/${trialId(ref)}/${ref.run.launch}`;
  try {
    return await executeChild<typeof trial>("trial", { workflowId, args: [ref] });
  } catch (error) {
    return { status: "error", interruption: interruptionOf(error) };
  }
}
