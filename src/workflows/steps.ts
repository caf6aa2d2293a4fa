import { ActivityFailure, ApplicationFailure, isCancellation, proxyActivities } from "@temporalio/workflow";
import type {
  AgentActivities,
  BookkeepingActivities,
  GradingActivities,
  TranslatingActivities,
} from "../activities/index.ts";
import { HEARTBEAT_SECS, type Interruption, MISSED_HEARTBEATS, queuesOf, type RunRef } from "../domain/refs.ts";

const timeoutFor = (heartbeatSecs: number) => heartbeatSecs * MISSED_HEARTBEATS * 1000;

/** Steps keep their own time limits and say when to give up. Only a silent worker is noticed from here. */
const OPTIONS = {
  startToCloseTimeout: "7 days",
  heartbeatTimeout: timeoutFor(HEARTBEAT_SECS),
  retry: { initialInterval: "1 second", maximumInterval: "3 seconds" },
  cancellationType: "TRY_CANCEL",
} as const;

export function stepsOf(run: RunRef) {
  const queues = queuesOf(run.queue);
  // Only the steps that run by the thousand may beat slowly. A heartbeat also brings word of a cancellation, which an
  // agent, or a step that is about to send a batch, must hear at once.
  const numerous = { ...OPTIONS, heartbeatTimeout: timeoutFor(run.heartbeatSecs ?? HEARTBEAT_SECS) };
  const { planChecks, announceTrivial, plan, conclude, endLaunch } = proxyActivities<BookkeepingActivities>({
    ...OPTIONS,
    taskQueue: queues.bookkeeping,
  });
  const { translate, buyAgentCall } = proxyActivities<TranslatingActivities>({ ...numerous, taskQueue: queues.models });
  const { submitBatches, collectBatches } = proxyActivities<TranslatingActivities>({
    ...OPTIONS,
    taskQueue: queues.models,
  });
  const { check, build, test, score } = proxyActivities<GradingActivities>({ ...numerous, taskQueue: queues.sandbox });
  const { runAgent } = proxyActivities<AgentActivities>({ ...OPTIONS, taskQueue: queues.agents });
  return {
    planChecks,
    announceTrivial,
    plan,
    check,
    translate,
    runAgent,
    submitBatches,
    collectBatches,
    buyAgentCall,
    build,
    test,
    score,
    conclude,
    endLaunch,
  };
}

/** What a failed activity or child workflow means for its trial. A cancellation passes through. */
export function interruptionOf(error: unknown): Interruption {
  if (isCancellation(error)) throw error;
  let root = error;
  while (root instanceof Error && root.cause) root = root.cause;
  const type = error instanceof ActivityFailure && root instanceof ApplicationFailure ? root.type : undefined;
  return {
    cause: type === "own error" || type === "model stopped" || type === "budget spent" ? type : "error",
    message: root instanceof Error ? root.message : String(root),
  };
}
