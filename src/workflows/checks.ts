import { continueAsNew } from "@temporalio/workflow";
import type { RunRef } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";

/** Checks under way at once: enough to keep a cluster's workers busy. */
const WINDOW = 100;

/** Checks the programs that have no check yet, from a place in their list. One that errs is left to its trials. */
export async function checks(run: RunRef, from: number): Promise<void> {
  const { planChecks, check } = stepsOf(run);
  const { trials, next } = await planChecks({ run, from });
  let errorsInARow = 0;
  // The sandbox is away, and waiting it out once for each program would take hours.
  const isHopeless = () => errorsInARow >= WINDOW;

  const work = async () => {
    for (let each = trials.shift(); each && !isHopeless(); each = trials.shift()) {
      const interruption = await check({ ...each, run }).then(() => undefined, interruptionOf);
      if (!interruption) errorsInARow = 0;
      else if (interruption.cause !== "own error") errorsInARow++;
    }
  };
  await Promise.all(Array.from({ length: WINDOW }, work));

  if (next !== undefined && !isHopeless()) await continueAsNew<typeof checks>(run, next);
}
