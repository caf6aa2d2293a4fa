import { continueAsNew, executeChild } from "@temporalio/workflow";
import type { ModelStop, RunRef } from "../domain/refs.ts";
import type { contestant } from "./contestant.ts";
import { getSteps, toInterruption } from "./steps.ts";

/** One launch of a run. `models` has an entry for each of the run's. Returns those that had to stop early. */
export async function run(ref: RunRef, models: { concurrency: number; isBatched: boolean }[]): Promise<ModelStop[]> {
  const { announceTrivial, endLaunch } = getSteps(ref);

  // The user learns which programs prove nothing before any model is paid for them.
  const workflowId = `${ref.name}/checks/${ref.launch}`;
  await executeChild<typeof checks>("checks", { workflowId, args: [ref, 0] }).catch(toInterruption);
  await announceTrivial({ run: ref }).catch(toInterruption);

  const running = models.map(({ concurrency, isBatched }, model) =>
    executeChild<typeof contestant>(isBatched ? "waves" : "contestant", {
      workflowId: `${ref.name}/m${model}/${ref.launch}`,
      args: [{ run: ref, model, concurrency }],
    }).catch((error: unknown) => ({ model, reason: toInterruption(error).message })),
  );
  const stops = await Promise.all(running);

  await endLaunch({ run: ref }).catch(toInterruption);
  return stops.filter((stop) => stop !== undefined);
}

/** Enough to keep a cluster's workers busy. */
const CHECKS_AT_ONCE = 100;

/** Checks the programs that have no check yet, from a place in their list. One that errs is left to its trials. */
export async function checks(ref: RunRef, from: number): Promise<void> {
  const { planChecks, check } = getSteps(ref);
  const { trials, next } = await planChecks({ run: ref, from });
  let errorsInARow = 0;
  // The sandbox is away, and waiting it out once for each program would take hours.
  const isHopeless = () => errorsInARow >= CHECKS_AT_ONCE;

  const work = async () => {
    for (let each = trials.shift(); each && !isHopeless(); each = trials.shift()) {
      const interruption = await check({ ...each, run: ref }).then(() => undefined, toInterruption);
      if (!interruption) errorsInARow = 0;
      else if (interruption.cause !== "own error") errorsInARow++;
    }
  };
  await Promise.all(Array.from({ length: CHECKS_AT_ONCE }, work));

  if (next !== undefined && !isHopeless()) await continueAsNew<typeof checks>(ref, next);
}
