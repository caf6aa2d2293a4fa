/** A worker in this process, which lasts for one run. */
import { setTimeout as sleep } from "node:timers/promises";
import { OpenRuns } from "../../activities/open-runs.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import type { LocalResources } from "../../worker/resources.ts";
import { startWorker, type WorkerPlan } from "../../worker/worker.ts";
import type { Observer } from "./observer.ts";
import { shortId } from "./ready-for-launch.ts";

const STOP_MS = 4000;

export interface LocalWorker {
  queue: string;
  /** Rejects when the worker stops, so that a run does not wait for one that has died. */
  failure: Promise<never>;
  /** Takes no more steps, and cancels those in hand, except for model calls that are already made. */
  shutdown(): void;
  stepsEnded(): Promise<unknown>;
  /** Aborts every step, and waits a little for them to end. */
  stop(server: { isUp: boolean }): Promise<unknown>;
}

export async function startLocalWorker(
  run: Run,
  server: Pick<WorkerPlan, "cluster" | "dataConverter">,
  { clientFor, grader, agents, stop }: LocalResources,
  observer: Observer,
): Promise<LocalWorker> {
  const stepsInProgress = new Set<Promise<unknown>>();
  // On a cluster this process takes no one else's work, nor any that a killed predecessor left.
  const queue = `${SHARED_QUEUE}-${shortId()}`;
  const runs = OpenRuns.only(run.records.store.location);
  const workerContext = { runs, emit: observer.onEvent, stopping: stop.signal, stepsInProgress };
  const worker = await startWorker({ ...server, queue, workerContext, clientFor, grader, agents, drainMs: 0 });
  const stepsEnded = () => Promise.allSettled(stepsInProgress);
  const failure = worker.done.then(() => Promise.reject(new Error("The worker stopped by itself.")));
  // Nobody is waiting on it when the worker is stopped on purpose.
  failure.catch(() => undefined);
  return {
    queue,
    failure,
    stepsEnded,
    shutdown: () => worker.shutdown(),
    stop({ isUp }) {
      stop.abort();
      worker.shutdown();
      // A worker whose server is gone would wait on it for ever.
      return Promise.race([isUp ? worker.done : stepsEnded(), sleep(STOP_MS, undefined, { ref: false })]);
    },
  };
}
