import { ActivityFailure, ApplicationFailure, isCancellation, proxyActivities } from "@temporalio/workflow";
import type {
  AgentActivities,
  BookkeepingActivities,
  GradingActivities,
  TranslatingActivities,
} from "../activities/index.ts";
import { type Interruption, queuesOf, type RunRef } from "../domain/refs.ts";

/** Steps keep their own time limits and say when to give up. Only a silent worker is noticed from here. */
const OPTIONS = {
  startToCloseTimeout: "7 days",
  heartbeatTimeout: "10 seconds",
  retry: { initialInterval: "1 second", maximumInterval: "3 seconds" },
  cancellationType: "TRY_CANCEL",
} as const;

export function stepsOf(run: RunRef) {
  const queues = queuesOf(run.queue);
  const { planChecks, announceTrivial, plan, conclude, endLaunch } = proxyActivities<BookkeepingActivities>({
    ...OPTIONS,
    taskQueue: queues.workflows,
  });
  const { translate, buyAgentCall, submitBatches, collectBatches } = proxyActivities<TranslatingActivities>({
    ...OPTIONS,
    taskQueue: queues.models,
  });
  const { check, build, test, score } = proxyActivities<GradingActivities>({ ...OPTIONS, taskQueue: queues.sandbox });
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
