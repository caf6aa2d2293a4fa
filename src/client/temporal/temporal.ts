/** A run's workflow, from the client's side. */
import { setTimeout as sleep } from "node:timers/promises";
import {
  Client,
  type Connection,
  isGrpcServiceError,
  WorkflowFailedError,
  WorkflowNotFoundError,
} from "@temporalio/client";
import { z } from "zod";
import { batchedModels } from "../../domain/calls/batch.ts";
import type { Manifest } from "../../domain/manifest.ts";
import { type ModelStop, queuesOf, type RunRef, SHARED_QUEUE } from "../../domain/refs.ts";
import { type Cluster, unreachable } from "../../worker/cluster.ts";
import type { run } from "../../workflows/index.ts";
import { connectWithRetries } from "./connection.ts";
import { type Listener, listenersOn } from "./listeners.ts";

/** `lost`: the server no longer knows the workflow, or the workflow broke. Either way the store says what is left. */
export type Ending = { how: "finished"; stops: ModelStop[] } | { how: "cancelled" } | { how: "lost" };

export interface StalledStep {
  message: string;
  /** A worker has left the step to others. */
  declined: boolean;
}

const Memo = z.object({ location: z.string(), queue: z.string() });
const SCHEDULED = 1;
/** A terminal that follows a cluster's run looks for its announcement once a second. */
const NOTICE_MS = 3000;
/** gRPC's INVALID_ARGUMENT, PERMISSION_DENIED and UNAUTHENTICATED. */
const FINAL_CODES = [3, 7, 16];

const workflowId = ({ name, id }: Manifest) => `${name}/${id.slice(0, 8)}`;

export class Temporal {
  private constructor(
    private readonly connection: Connection,
    private readonly client: Client,
    readonly cluster: Cluster,
    readonly close: () => void,
  ) {}

  static async connect(cluster: Cluster): Promise<Temporal> {
    const { namespace } = cluster;
    try {
      const { connection, hangUp } = await connectWithRetries(cluster);
      await connection.workflowService.describeNamespace({ namespace }).catch((error: unknown) => {
        hangUp();
        throw error;
      });
      return new Temporal(connection, new Client({ connection, namespace }), cluster, hangUp);
    } catch (error) {
      throw unreachable(cluster, error);
    }
  }

  /** Replaces a workflow of the run that is still open, so call it only when that one can make no progress. */
  launch(manifest: Manifest, ref: RunRef): Promise<void> {
    return this.start(manifest, ref, "TERMINATE_EXISTING", 0);
  }

  /** Of several terminals that launch a run at the same moment, one starts it and the others join that workflow. */
  async launchOrJoin(manifest: Manifest, ref: RunRef): Promise<void> {
    const live = await this.live(manifest);
    const stuck = live && (live.queue !== ref.queue || live.location !== ref.location);
    await this.start(manifest, ref, stuck ? "TERMINATE_EXISTING" : "USE_EXISTING", NOTICE_MS);
  }

  /** Where the run's open workflow looks for its store and its workers, if it has one. */
  async live(manifest: Manifest): Promise<z.infer<typeof Memo> | undefined> {
    try {
      const { status, memo } = await this.handle(manifest).describe();
      return status.name === "RUNNING" ? Memo.parse(memo) : undefined;
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return undefined;
      throw error;
    }
  }

  /** Outlasts a restart of the server. Rejects only when `signal` aborts, or the server refuses us. */
  async ending(manifest: Manifest, signal: AbortSignal): Promise<Ending> {
    for (;;) {
      signal.throwIfAborted();
      try {
        return {
          how: "finished",
          stops: await this.client.withAbortSignal(signal, () => this.handle(manifest).result()),
        };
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
    try {
      await this.connection.withDeadline(Date.now() + 5000, () => this.handle(manifest).terminate("bench cancel"));
    } catch (error) {
      // It has just ended by itself.
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    }
  }

  listeners(queue = SHARED_QUEUE): Promise<Listener[]> {
    return listenersOn(this.connection.workflowService, this.cluster.namespace, queue);
  }

  /** Why steps are being tried again, from a sample of the run's open trials. */
  async stalledSteps({ name }: Manifest): Promise<StalledStep[]> {
    const query = `ExecutionStatus = 'Running' AND WorkflowId STARTS_WITH '${name}/'`;
    const { namespace } = this.cluster;
    const { executions } = await this.connection.workflowService.listWorkflowExecutions({
      namespace,
      query,
      pageSize: 40,
    });
    const described = await Promise.all(
      executions.map(({ execution }) =>
        this.connection.workflowService.describeWorkflowExecution({ namespace, execution }),
      ),
    );
    const waiting = described
      .flatMap((each) => each.pendingActivities)
      .filter(({ state }) => Number(state) === SCHEDULED);
    const failures = new Map(waiting.map(({ lastFailure }) => [lastFailure?.message, lastFailure]));
    return [...failures].flatMap(([message, failure]) =>
      message ? { message, declined: failure?.applicationFailureInfo?.type === "wrong worker" } : [],
    );
  }

  private async start(
    manifest: Manifest,
    ref: RunRef,
    ifOpen: "TERMINATE_EXISTING" | "USE_EXISTING",
    noticeMs: number,
  ): Promise<void> {
    const windows = manifest.models.map(({ concurrency }) => concurrency ?? manifest.pace.concurrency);
    await this.client.workflow.start<typeof run>("run", {
      workflowId: workflowId(manifest),
      workflowIdConflictPolicy: ifOpen,
      taskQueue: queuesOf(ref.queue).workflows,
      memo: { location: ref.location, queue: ref.queue },
      args: [ref, windows, noticeMs, batchedModels(manifest)],
    });
  }

  private handle(manifest: Manifest) {
    return this.client.workflow.getHandle<typeof run>(workflowId(manifest));
  }
}
