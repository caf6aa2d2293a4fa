/** What a client asks of Temporal: a run's workflow, and which workers would take a step now. */
import { setTimeout as sleep } from "node:timers/promises";
import { Client, Connection, isGrpcServiceError, WorkflowFailedError, WorkflowNotFoundError } from "@temporalio/client";
import type { DataConverter, WorkflowIdConflictPolicy } from "@temporalio/common";
import { z } from "zod";
import { batchedModels } from "../../domain/calls/batch.ts";
import type { Manifest } from "../../domain/manifest.ts";
import {
  getTaskQueues,
  type ModelStop,
  type RunRef,
  runWorkflowId,
  SHARED_QUEUE,
  WORKER_ROLES,
  type WorkerRole,
} from "../../domain/refs.ts";
import { unlessAborted } from "../../host/promises.ts";
import { type Cluster, NO_PROXY, unreachable } from "../../worker/cluster.ts";
import type { run } from "../../workflows/index.ts";

/** `lost`: the server no longer knows the workflow, or the workflow broke. Either way the store says what is left. */
export type LaunchOutcome = { how: "finished"; stops: ModelStop[] } | { how: "cancelled" } | { how: "lost" };

const Memo = z.object({ location: z.string(), queue: z.string() });
const SCHEDULED = 1;
/** gRPC's INVALID_ARGUMENT, PERMISSION_DENIED and UNAUTHENTICATED. */
const FINAL_CODES = [3, 7, 16];

/** gRPC's own retries. The SDK's run on a timer, which throws past every handler once the connection is closed. */
const RETRY_POLICY = {
  maxAttempts: 5,
  initialBackoff: "0.5s",
  maxBackoff: "3s",
  backoffMultiplier: 2,
  retryableStatusCodes: ["UNAVAILABLE", "RESOURCE_EXHAUSTED", "ABORTED", "UNKNOWN"],
};
const SERVICE_CONFIG = JSON.stringify({ methodConfig: [{ name: [{}], retryPolicy: RETRY_POLICY }] });

export class Temporal {
  private constructor(
    private readonly connection: Connection,
    private readonly client: Client,
    readonly cluster: Cluster,
  ) {}

  static async connect(cluster: Cluster, dataConverter?: DataConverter): Promise<Temporal> {
    const { namespace } = cluster;
    const channelArgs = { ...NO_PROXY, "grpc.service_config": SERVICE_CONFIG };
    let connection: Connection | undefined;
    try {
      connection = await Connection.connect({ ...cluster.connection, channelArgs, interceptors: [] });
      await connection.workflowService.describeNamespace({ namespace });
      return new Temporal(connection, new Client({ connection, namespace, dataConverter }), cluster);
    } catch (error) {
      await connection?.close();
      throw unreachable(cluster, error);
    }
  }

  readonly close = (): void => void this.connection.close();

  /** By default it replaces a workflow of the run that is still open, which must be one that can make no progress. */
  async launch(manifest: Manifest, ref: RunRef, ifOpen: WorkflowIdConflictPolicy = "TERMINATE_EXISTING") {
    const models = manifest.models.map(({ concurrency }, index) => ({
      concurrency: concurrency ?? manifest.pace.concurrency,
      isBatched: batchedModels(manifest).includes(index),
    }));
    await this.client.workflow.start<typeof run>("run", {
      workflowId: runWorkflowId(manifest),
      workflowIdConflictPolicy: ifOpen,
      taskQueue: ref.queue,
      memo: { location: ref.location, queue: ref.queue, launch: ref.launch },
      args: [ref, models],
    });
  }

  /** Of several terminals that launch a run at the same moment, one starts it and the others join that workflow. */
  async launchOrJoin(manifest: Manifest, ref: RunRef): Promise<void> {
    const live = await this.live(manifest);
    const stuck = live && (live.queue !== ref.queue || live.location !== ref.location);
    await this.launch(manifest, ref, stuck ? "TERMINATE_EXISTING" : "USE_EXISTING");
  }

  /** Where the run's open workflow looks for its store and its workers, if it has one. */
  async live(manifest: Manifest): Promise<z.infer<typeof Memo> | undefined> {
    const found = await this.handle(manifest).describe().catch(ignoreNotFound);
    return found?.status.name === "RUNNING" ? Memo.parse(found.memo) : undefined;
  }

  /** Outlasts a restart of the server. Rejects only when `signal` aborts, or the server refuses us. */
  async ending(manifest: Manifest, signal: AbortSignal): Promise<LaunchOutcome> {
    for (;;) {
      signal.throwIfAborted();
      try {
        return { how: "finished", stops: await unlessAborted(this.handle(manifest).result(), signal) };
      } catch (error) {
        if (error instanceof WorkflowNotFoundError) return { how: "lost" };
        if (error instanceof WorkflowFailedError) {
          return { how: /^(Cancelled|Terminated)Failure$/.test(error.cause?.name ?? "") ? "cancelled" : "lost" };
        }
        const cause = error instanceof Error ? error.cause : undefined;
        if (isGrpcServiceError(cause) && FINAL_CODES.includes(cause.code)) throw unreachable(this.cluster, cause);
        await sleep(500, undefined, { signal });
      }
    }
  }

  /** Terminates rather than asks, so that it works with no worker listening. Steps in hand still store their results. */
  async cancel(manifest: Manifest): Promise<void> {
    const terminate = () => this.handle(manifest).terminate("bench cancel");
    // It may just have ended by itself.
    await this.connection.withDeadline(Date.now() + 5000, terminate).catch(ignoreNotFound);
  }

  async listeners(queue = SHARED_QUEUE): Promise<Listener[]> {
    const service = this.connection.workflowService;
    const { namespace } = this.cluster;
    const found = new Map<string, Listener>();
    for (const role of WORKER_ROLES) {
      const name = getTaskQueues(queue)[role];
      // Polls show a drained worker for minutes and miss one whose slots are all taken, so its own report decides.
      const sightings = await Promise.all([polls(service, namespace, name), reports(service, namespace, name)]);
      for (const [identity, listening] of new Map(sightings.flat())) {
        if (listening) found.set(identity, { identity, roles: [...(found.get(identity)?.roles ?? []), role] });
      }
    }
    return [...found.values()].sort((a, b) => a.identity.localeCompare(b.identity));
  }

  /** Why steps are being tried again, from a sample of the open trials. `declined`: a worker has left it to others. */
  async stalledSteps({ name }: Manifest): Promise<{ message: string; declined: boolean }[]> {
    const query = `ExecutionStatus = 'Running' AND WorkflowId STARTS_WITH '${name}/'`;
    const { namespace } = this.cluster;
    const service = this.connection.workflowService;
    const { executions } = await service.listWorkflowExecutions({ namespace, query, pageSize: 40 });
    const described = await Promise.all(
      executions.map(({ execution }) => service.describeWorkflowExecution({ namespace, execution })),
    );
    const waiting = described
      .flatMap((each) => each.pendingActivities)
      .filter(({ state }) => Number(state) === SCHEDULED);
    const failures = new Map(waiting.map(({ lastFailure }) => [lastFailure?.message, lastFailure]));
    return [...failures].flatMap(([message, failure]) =>
      message ? { message, declined: failure?.applicationFailureInfo?.type === "wrong worker" } : [],
    );
  }

  private handle(manifest: Manifest) {
    return this.client.workflow.getHandle<typeof run>(runWorkflowId(manifest));
  }
}

function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof WorkflowNotFoundError)) throw error;
}

export interface Listener {
  identity: string;
  roles: WorkerRole[];
}

type Service = Connection["workflowService"];
/** Whether each worker, by identity, is listening. */
type Sightings = [identity: string, listening: boolean][];

/** Workers report every five seconds. The rest is for clocks that disagree. */
const REPORT_SILENCE_SECS = 30;
/** A long poll lasts a minute. */
const POLL_SILENCE_SECS = 75;
const ACTIVITY_QUEUE = 2;
const RUNNING = 1;

async function polls(service: Service, namespace: string, name: string): Promise<Sightings> {
  const { pollers } = await service.describeTaskQueue({
    namespace,
    taskQueue: { name },
    taskQueueType: ACTIVITY_QUEUE,
  });
  return pollers.map(({ identity, lastAccessTime }) => [identity ?? "", isWithin(POLL_SILENCE_SECS, lastAccessTime)]);
}

async function reports(service: Service, namespace: string, name: string): Promise<Sightings> {
  const listing = await service.listWorkers({ namespace, query: `TaskQueue = '${name}'` }).catch(unlessRefused);
  const described = await Promise.all(
    (listing?.workers ?? []).map(({ workerInstanceKey }) =>
      service.describeWorker({ namespace, workerInstanceKey }).catch(unlessRefused),
    ),
  );
  return described
    .flatMap((description) => description?.workerInfo?.workerHeartbeat ?? [])
    .map(({ workerIdentity, status, heartbeatTime }) => [
      workerIdentity ?? "",
      Number(status) === RUNNING && isWithin(REPORT_SILENCE_SECS, heartbeatTime),
    ]);
}

/** An older server keeps no reports, and any server forgets a worker in time. */
function unlessRefused(error: unknown): undefined {
  if (!isGrpcServiceError(error)) throw error;
}

function isWithin(secs: number, time: { seconds?: unknown } | null | undefined): boolean {
  return Date.now() / 1000 - Number(time?.seconds) <= secs;
}
