/**
 * Bounds the tries of a step that takes its process down. A crash is written to the store before the step begins, and
 * taken back when it ends, so the count outlives the worker, the workflow and Temporal's database.
 */
import pLimit from "p-limit";
import { KillsWorker } from "../domain/fault.ts";
import type { RunRecords } from "../store/run-records.ts";

/**
 * When a process dies, every step that it was working on gets a crash, though only one was the cause. A step with this
 * many then runs apart from the other such steps, so that only the real cause goes on to `MOST_CRASHES`.
 */
const TAKE_TURNS_AFTER = 3;
const MOST_CRASHES = 5;

const oneAtATime = pLimit(1);

/** `work` may call `forgetCrashes` when it has got past where it died before. It then needs no turn any more. */
export async function countingCrashes<T>(
  records: RunRecords,
  stepId: string,
  signal: AbortSignal,
  work: (forgetCrashes: () => void) => Promise<T>,
): Promise<T> {
  // A store in trouble is for the step itself to report, and must not cost it a result that it has paid for.
  let crashes = await records.crashes(stepId).catch(() => 0);
  const inOrder = pLimit(1);
  const record = (count: number) => inOrder(() => records.putCrashes(stepId, count).catch(() => undefined));
  if (crashes >= MOST_CRASHES) {
    throw new KillsWorker(`The process died ${crashes} times during the step ${stepId}. It may lack memory.`);
  }

  const endTurn = crashes < TAKE_TURNS_AFTER ? undefined : await takeTurn();
  const forgetCrashes = () => {
    if (crashes > 0) void record(1);
    crashes = 0;
    endTurn?.();
  };
  try {
    signal.throwIfAborted();
    await record(crashes + 1);
    const result = await work(forgetCrashes);
    await record(0);
    return result;
  } catch (error) {
    await record(crashes);
    throw error;
  } finally {
    endTurn?.();
  }
}

/** Resolves, when the turn comes, to what ends it. */
function takeTurn(): Promise<() => void> {
  return new Promise((begin) => void oneAtATime(() => new Promise<void>((end) => begin(end))));
}

/** The user may mend the cause once a launch has ended, so each step that was given up gets one try in the next. */
export async function allowOneMoreTry(records: RunRecords): Promise<void> {
  await records.throttled.map(await records.crashedSteps(), async (stepId) => {
    if ((await records.crashes(stepId)) >= MOST_CRASHES) await records.putCrashes(stepId, MOST_CRASHES - 1);
  });
}
