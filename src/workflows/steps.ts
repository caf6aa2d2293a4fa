/** The activities as a workflow calls them. */
import {
  ActivityFailure,
  ApplicationFailure,
  condition,
  isCancellation,
  proxyActivities,
  workflowInfo,
} from "@temporalio/workflow";
import type { Activities } from "../activities/index.ts";
import {
  type AgentCallRef,
  getTaskQueues,
  HEARTBEAT_SECS,
  type Interruption,
  MISSED_HEARTBEATS,
  type RunRef,
  WORKFLOWS_VERSION,
} from "../domain/refs.ts";

/** Steps keep their own time limits and say when to give up. Only a silent worker is noticed from here. */
function stepsOnQueue(taskQueue: string, heartbeatSecs = HEARTBEAT_SECS, priorityKey?: number) {
  return proxyActivities<Activities>({
    taskQueue,
    priority: { priorityKey },
    startToCloseTimeout: "7 days",
    heartbeatTimeout: heartbeatSecs * MISSED_HEARTBEATS * 1000,
    retry: { initialInterval: "1 second", maximumInterval: "3 seconds" },
    cancellationType: "TRY_CANCEL",
  });
}

export function getSteps(run: RunRef) {
  if (run.version !== WORKFLOWS_VERSION) refuseOtherRelease();
  const queues = getTaskQueues(run.queue);
  // A heartbeat brings word of a cancellation, which an agent, or a step that sends a batch, must hear at once.
  const { planChecks, announceTrivial, plan, conclude, endLaunch } = stepsOnQueue(run.queue);
  const { submitBatches, collectBatches } = stepsOnQueue(queues.models);
  const { runAgent } = stepsOnQueue(queues.agents);
  // These run by the thousand, and may beat slowly.
  const { translate, buyAgentCall } = stepsOnQueue(queues.models, run.heartbeatSecs);
  const { check, build } = stepsOnQueue(queues.sandbox, run.heartbeatSecs);
  // A box is kept open for these, so they go ahead of other trials' builds.
  const { test, score } = stepsOnQueue(queues.sandbox, run.heartbeatSecs, 1);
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

/** Fails a workflow that another release started. `bench resume` then starts a new one from the store. */
function refuseOtherRelease(): void {
  // Temporal itself fails one whose history differs, and a second failure from here would leave it stuck.
  if (workflowInfo().unsafe.isReplaying) return;
  throw ApplicationFailure.nonRetryable("Another release of oxbench started this workflow. Resume the run.");
}

/** Stands for a workflow that only another release has. */
export async function unknownWorkflow(): Promise<void> {
  await condition(() => !workflowInfo().unsafe.isReplaying);
  refuseOtherRelease();
}

/** A workflow of one step: it takes an agent's call to a worker that has the key. Says why, if that was given up. */
export function agentCall(ref: AgentCallRef): Promise<Interruption | undefined> {
  return getSteps(ref.run).buyAgentCall(ref).catch(toInterruption);
}

/** What a failed activity or child workflow means for its trial. A cancellation passes through. */
export function toInterruption(error: unknown): Interruption {
  if (isCancellation(error)) throw error;
  let root = error;
  while (root instanceof Error && root.cause) root = root.cause;
  const type = error instanceof ActivityFailure && root instanceof ApplicationFailure ? root.type : undefined;
  const causes = ["own error", "model stopped", "not called", "budget spent"] as const;
  return {
    cause: causes.find((cause) => cause === type) ?? "error",
    message: root instanceof Error ? root.message : String(root),
  };
}
