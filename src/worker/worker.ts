import type { DataConverter } from "@temporalio/common";
import {
  DefaultLogger,
  IllegalStateError,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
  type WorkerOptions,
} from "@temporalio/worker";
import {
  agentActivities,
  bookkeepingActivities,
  gradingActivities,
  translatingActivities,
} from "../activities/index.ts";
import type { WorkerContext } from "../activities/open-runs.ts";
import type { AgentBoxes } from "../agents/boxes.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import { getTaskQueues } from "../domain/refs.ts";
import type { Grader } from "../grading/grader.ts";
import { packagePath } from "../host/paths.ts";
import { WORKER_NAME } from "../host/processes.ts";
import type { ClientFor } from "../translators/clients.ts";
import { type Cluster, unreachable } from "./cluster.ts";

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
  dataConverter?: DataConverter;
}

export interface RunningWorker {
  /** Settles when the worker has stopped, by `shutdown` or by a fatal error. */
  done: Promise<void>;
  shutdown(): void;
  /** For whoever must wait for the steps when no server is left to say that they have ended. */
  stepsInProgress: Set<Promise<unknown>>;
}

const WORKFLOWS: Partial<WorkerOptions> = {
  workflowBundle: { codePath: packagePath("dist/workflow-bundle.js") },
  maxCachedWorkflows: 2000,
  stickyQueueScheduleToStartTimeout: "3 seconds",
  // A history that this code cannot replay ends its workflow, and `resume` starts a new one from the store.
  workflowFailureErrorTypes: { "*": ["NondeterminismError"] },
};

const tracesAreWanted = ({ env } = process) =>
  Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT) &&
  env.OTEL_SDK_DISABLED !== "true";

export async function startWorker(plan: WorkerPlan): Promise<RunningWorker> {
  const { cluster, clientFor, grader, agents } = plan;
  const { emit } = plan.workerContext;
  const tracing = tracesAreWanted() ? await (await import("./tracing.ts")).startTracing(emit) : undefined;
  const stepsInProgress = new Set<Promise<unknown>>();
  const workerContext = { ...plan.workerContext, emit: tracing?.emit ?? emit, stepsInProgress };
  installRuntime(plan.metricsAddress);
  const connection = await NativeConnection.connect(cluster.connection).catch((error: unknown) => {
    throw unreachable(cluster, error);
  });
  const queues = getTaskQueues(plan.queue);
  const roles: WorkerOptions[] = [
    { ...WORKFLOWS, taskQueue: plan.queue, activities: bookkeepingActivities(workerContext) },
  ];
  if (clientFor) {
    const activities = translatingActivities(workerContext, clientFor);
    // Most of them only wait for a slot.
    roles.push({ taskQueue: queues.models, activities, maxConcurrentActivityTaskExecutions: 6000 });
  }
  if (grader) {
    const activities = gradingActivities(workerContext, grader);
    // Some more than can run, so that a core never waits for Temporal; not many, so that other workers get theirs.
    roles.push({ taskQueue: queues.sandbox, activities, maxConcurrentActivityTaskExecutions: 4 * grader.pool.jobs });
  }
  if (agents) {
    const activities = agentActivities(workerContext, agents, clientFor);
    roles.push({ taskQueue: queues.agents, activities, maxConcurrentActivityTaskExecutions: agents.slots });
  }
  const shared = {
    connection,
    namespace: cluster.namespace,
    identity: WORKER_NAME,
    dataConverter: plan.dataConverter,
    shutdownGraceTime: plan.drainMs,
    maxHeartbeatThrottleInterval: "2 seconds",
  } as const;
  const workers = await Promise.all(roles.map((role) => Worker.create({ ...shared, ...role })));

  const shutdown = () => workers.filter((worker) => worker.getState() === "RUNNING").forEach((w) => w.shutdown());
  const runs = workers.map((worker) => worker.run().finally(shutdown));
  const done = Promise.allSettled(runs).then(async () => {
    await Promise.all([connection.close(), tracing?.close()]);
    await Promise.all(runs);
  });
  return { done, shutdown, stepsInProgress };
}

/** Once for a process. Temporal's own logs stay off unless BENCH_DEBUG is set: our events say what matters. */
export function installRuntime(metricsAddress?: string): void {
  const level = process.env.BENCH_DEBUG ? "INFO" : "ERROR";
  try {
    Runtime.install({
      shutdownSignals: [],
      // `bench status` knows a dead worker by its silence.
      workerHeartbeatInterval: "5 seconds",
      logger: process.env.BENCH_DEBUG ? new DefaultLogger(level) : new DefaultLogger(level, () => undefined),
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: level, other: level }), forward: {} },
        ...(metricsAddress && { metrics: { prometheus: { bindAddress: metricsAddress } } }),
      },
    });
  } catch (error) {
    // An earlier run, or the program that imported us, has installed one.
    if (error instanceof IllegalStateError) return;
    if (!metricsAddress) throw error;
    throw new UsageError(
      `Metrics cannot be served at ${metricsAddress}: ${messageOf(error)}. Give --metrics a free port.`,
    );
  }
}
