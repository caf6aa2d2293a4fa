import { executeChild, patched, sleep } from "@temporalio/workflow";
import type { ModelStop, RunRef } from "../domain/refs.ts";
import type { checks } from "./checks.ts";
import type { contestant } from "./contestant.ts";
import { interruptionOf, stepsOf } from "./steps.ts";
import type { waves } from "./waves.ts";

/**
 * One launch of a run. `windows` has an entry for each model, and `noticeMs` is how long a notice may take to reach
 * the user's terminal. `batched` lists the models whose calls go in batches. Returns the models that had to stop
 * early.
 */
export async function run(ref: RunRef, windows: number[], noticeMs = 0, batched: number[] = []): Promise<ModelStop[]> {
  // The history of an older build has nothing but the models.
  if (!patched("check-first")) return runModels(ref, windows, batched);

  await checkAndAnnounce(ref, noticeMs).catch(interruptionOf);
  const stops = await runModels(ref, windows, batched);
  await stepsOf(ref).endLaunch({ run: ref }).catch(interruptionOf);
  return stops;
}

/** The user learns which programs prove nothing before any model is paid for them. */
async function checkAndAnnounce(ref: RunRef, noticeMs: number): Promise<void> {
  const workflowId = `${ref.name}/checks/${ref.launch}`;
  await executeChild<typeof checks>("checks", { workflowId, args: [ref, 0] }).catch(interruptionOf);
  const { announced } = await stepsOf(ref).announceTrivial({ run: ref });
  if (announced && noticeMs > 0) await sleep(noticeMs);
}

async function runModels(ref: RunRef, windows: number[], batched: number[]): Promise<ModelStop[]> {
  const stops = windows.map((window, model) =>
    executeChild<typeof contestant | typeof waves>(batched.includes(model) ? "waves" : "contestant", {
      workflowId: `${ref.name}/m${model}/${ref.launch}`,
      args: [{ run: ref, model, window, from: 0 }],
    }).catch((error: unknown) => ({ model, reason: interruptionOf(error).message })),
  );
  return (await Promise.all(stops)).flatMap((stop) => stop ?? []);
}
