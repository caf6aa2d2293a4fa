/** A worker in this process, which lasts for one run. */
import { setTimeout as sleep } from "node:timers/promises";
import { OpenRuns } from "../../activities/open-runs.ts";
import type { Cluster } from "../../worker/cluster.ts";
import { startWorker } from "../../worker/worker.ts";
import type { LocalResources } from "./local-resources.ts";
import type { Observer } from "./observer.ts";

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
  cluster: Cluster,
  queue: string,
  { clientFor, grader, agents, stop }: LocalResources,
  observer: Observer,
): Promise<LocalWorker> {
  const stepsInProgress = new Set<Promise<unknown>>();
  const workerContext = { runs: new OpenRuns(), emit: observer.onEvent, stopping: stop.signal, stepsInProgress };
  const worker = await startWorker({ cluster, queue, workerContext, clientFor, grader, agents, drainMs: 0 });
  const stepsEnded = () => Promise.allSettled(stepsInProgress);
  const failure = worker.done.then(() => Promise.reject(new Error("The worker stopped by itself.")));
  // Nobody is waiting on it when the worker is stopped on purpose.
  failure.catch(() => undefined);
  return {
    queue,
    failure,
    stepsEnded,
    shutdown: () => worker.shutdown(),
    stop(server) {
      stop.abort();
      worker.shutdown();
      // A worker whose server is gone would wait on it for ever.
      return Promise.race([server.isUp ? worker.done : stepsEnded(), sleep(STOP_MS, undefined, { ref: false })]);
    },
  };
}
