import { NativeConnection, Worker, type WorkerOptions } from "@temporalio/worker";
import {
  agentActivities,
  bookkeepingActivities,
  gradingActivities,
  translatingActivities,
} from "../activities/index.ts";
import type { WorkerContext } from "../activities/worker-context.ts";
import type { AgentBoxes } from "../agents/boxes.ts";
import { queuesOf } from "../domain/refs.ts";
import type { Grader } from "../grading/grader.ts";
import { packagePath } from "../host/paths.ts";
import { WORKER_NAME } from "../host/processes.ts";
import type { ClientFor } from "../translators/clients.ts";
import { type Cluster, unreachable } from "./cluster.ts";
import { installRuntime } from "./runtime.ts";

export interface WorkerPlan {
  cluster: Cluster;
  queue: string;
  workerContext: WorkerContext;
  /** Present if the worker makes model calls. */
  clientFor?: ClientFor;
  /** Present if the worker takes sandbox steps. */
  grader?: Grader;
  /** Present if the worker runs agents. */
  agents?: AgentBoxes;
  /** How long a shutdown lets the steps in hand go on. */
  drainMs: number;
  metricsAddress?: string;
}

export interface RunningWorker {
  /** Settles when the worker has stopped, by `shutdown` or by a fatal error. */
  done: Promise<void>;
  shutdown(): void;
}

const WORKFLOWS: Partial<WorkerOptions> = {
  workflowBundle: { codePath: packagePath("dist/workflow-bundle.js") },
  maxCachedWorkflows: 600,
  stickyQueueScheduleToStartTimeout: "3 seconds",
  // A history that this code cannot replay ends its workflow, and `resume` starts a new one from the store.
  workflowFailureErrorTypes: { "*": ["NondeterminismError"] },
};

/** Each poll holds a slot, and a step is handed over with no poll only if a further slot is free. */
const POLLS_BESIDE_WORKFLOWS = 4;

const tracesAreWanted = ({ env } = process) =>
  Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT) &&
  env.OTEL_SDK_DISABLED !== "true";

export async function startWorker(plan: WorkerPlan): Promise<RunningWorker> {
  const { cluster, clientFor, grader, agents } = plan;
  const tracing = tracesAreWanted() ? await (await import("./tracing.ts")).startTracing() : undefined;
  const workerContext = tracing?.traced(plan.workerContext) ?? plan.workerContext;
  installRuntime(plan.metricsAddress);
  const connection = await NativeConnection.connect(cluster.connection).catch((error: unknown) => {
    throw unreachable(cluster, error);
  });
  const queues = queuesOf(plan.queue);
  const roles: WorkerOptions[] = [{ taskQueue: queues.bookkeeping, activities: bookkeepingActivities(workerContext) }];
  if (clientFor) {
    const activities = translatingActivities(workerContext, clientFor);
    roles.push({ taskQueue: queues.models, activities, maxConcurrentActivityTaskExecutions: 2000 });
  }
  if (grader) {
    // Some more than can run, so that a core never waits for Temporal; not many, so that other workers get theirs.
    const slots = 4 * grader.pool.jobs;
    const polls = queues.sandbox === queues.workflows ? POLLS_BESIDE_WORKFLOWS : undefined;
    roles.push({
      taskQueue: queues.sandbox,
      activities: gradingActivities(workerContext, grader),
      maxConcurrentActivityTaskExecutions: slots + (polls ?? 0),
      maxConcurrentActivityTaskPolls: polls,
    });
  }
  if (agents) {
    const activities = agentActivities(workerContext, agents, clientFor);
    roles.push({ taskQueue: queues.agents, activities, maxConcurrentActivityTaskExecutions: agents.slots });
  }
  const shared = {
    connection,
    namespace: cluster.namespace,
    identity: WORKER_NAME,
    shutdownGraceTime: plan.drainMs,
    maxHeartbeatThrottleInterval: "2 seconds",
  } as const;
  const create = (role: WorkerOptions) =>
    Worker.create({ ...shared, ...role, ...(role.taskQueue === queues.workflows && WORKFLOWS) });
  const workers = await Promise.all(roles.map(create));

  const shutdown = () => workers.filter((worker) => worker.getState() === "RUNNING").forEach((w) => w.shutdown());
  const runs = workers.map((worker) => worker.run().finally(shutdown));
  const done = Promise.allSettled(runs).then(async () => {
    await Promise.all([connection.close(), tracing?.close()]);
    await Promise.all(runs);
  });
  return { done, shutdown };
}
