import { continueAsNew, executeChild, sleep } from "@temporalio/workflow";
import type { ModelStop } from "../domain/refs.ts";
import type { contestant, ContestantRef } from "./contestant.ts";
import { getSteps } from "./steps.ts";

/** A history ends at 51,200 events, and each wait adds about eleven to it. */
const MOST_WAITS = 500;

/**
 * One model whose calls go in batches. A wave takes every trial as far as its stored replies go, and then buys the
 * replies that they wait for, all at once. It begins with the batches that are open, whichever launch sent them.
 */
export async function waves(ref: ContestantRef): Promise<ModelStop | undefined> {
  const { run, model } = ref;
  const { collectBatches, submitBatches } = getSteps(run);

  const collected = await untilReady(() => collectBatches({ run, model }));
  if (!collected) return continueAsNew<typeof waves>(ref);

  const workflowId = `${run.name}/m${model}/${run.launch}/wave`;
  const stop = await executeChild<typeof contestant>("contestant", { workflowId, args: [ref] });
  if (stop) return stop;

  const submitted = await untilReady(() => submitBatches({ run, model }));
  return submitted?.isDone ? undefined : continueAsNew<typeof waves>(ref);
}

/** Repeats a step for as long as it asks for a wait. Gives nothing if the history has grown long first. */
async function untilReady<T extends { waitMs?: number }>(step: () => Promise<T>): Promise<T | undefined> {
  for (let waits = 0; waits < MOST_WAITS; waits++) {
    const result = await step();
    if (result.waitMs === undefined) return result;
    await sleep(result.waitMs);
  }
  return undefined;
}
