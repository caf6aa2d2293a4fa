import { executeChild } from "@temporalio/workflow";
import type { ModelStop, RunRef } from "../domain/refs.ts";
import type { contestant } from "./contestant.ts";
import { interruptionOf } from "./steps.ts";

/** All of a run's models, side by side. `windows` has one entry for each. Returns those that had to stop early. */
export async function run(ref: RunRef, windows: number[]): Promise<ModelStop[]> {
  const stops = windows.map((window, model) =>
    executeChild<typeof contestant>("contestant", {
      workflowId: `${ref.name}/m${model}/${ref.launch}`,
      args: [{ run: ref, model, window, from: 0 }],
    }).catch((error: unknown) => ({ model, reason: interruptionOf(error).message })),
  );
  return (await Promise.all(stops)).flatMap((stop) => stop ?? []);
}
