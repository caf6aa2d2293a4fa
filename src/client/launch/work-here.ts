/** Runs a run with a worker in this process, and with a Temporal server of its own unless a cluster is given. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { OpenRuns } from "../../activities/open-runs.ts";
import type { Notify } from "../../domain/events.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import { earlierCheck } from "../../grading/check.ts";
import type { Grader } from "../../grading/grader.ts";
import { unlessAborted } from "../../host/unless-aborted.ts";
import type { Run } from "../../runs/run.ts";
import type { ClientFor } from "../../translators/clients.ts";
import { type Cluster, loopbackCluster } from "../../worker/cluster.ts";
import { EmbeddedServer } from "../../worker/embedded-server.ts";
import { tryFirstContainer } from "../../worker/resources.ts";
import { ensureTemporal } from "../../worker/temporal-binary.ts";
import type { Ending } from "../temporal/temporal.ts";
import { diskFills, fullDiskMessage, recordFullDisk } from "./full-disk.ts";
import { readyForLaunch, refOf } from "./launch.ts";
import { notifierOf, type Observer } from "./observer.ts";

export interface WorkerResources {
  clientFor: ClientFor;
  grader: Grader;
  /** Aborts the steps in hand. */
  stop: AbortController;
}

const RELAUNCHES = 10;

export async function workHere(
  run: Run,
  resources: WorkerResources,
  place: Cluster | number,
  observer: Observer,
): Promise<Ending> {
  const notify = notifierOf(observer);
  const cluster = typeof place === "number" ? loopbackCluster(place) : place;
  const server =
    typeof place === "number"
      ? new EmbeddedServer(await ensureTemporal(notify), place, join(run.folder, "temporal"), notify)
      : undefined;
  const cleanUps: (() => Promise<unknown> | undefined)[] = [() => server?.stop()];
  try {
    // The SDK loads while the server starts, and the first container starts while the worker does.
    const [{ startWorker }, { Temporal }] = await Promise.all([
      import("../../worker/worker.ts"),
      import("../temporal/temporal.ts"),
      server?.start(),
    ]);
    const adopted = adopt(run, resources, notify);
    adopted.catch(() => undefined);
    const temporal = await Temporal.connect(cluster);
    cleanUps.unshift(() => Promise.resolve(temporal.close()));

    // On a cluster this process takes no one else's work, nor any that a killed predecessor left.
    const queue = server ? SHARED_QUEUE : `${SHARED_QUEUE}-${refOf(run, "").launch}`;
    const stepsInProgress = new Set<Promise<unknown>>();
    const workerContext = {
      runs: new OpenRuns(),
      emit: observer.onEvent,
      stopping: resources.stop.signal,
      stepsInProgress,
    };
    const worker = await startWorker({ cluster, queue, workerContext, ...resources, drainMs: 0 });
    const workerFailure = worker.done.then(() => Promise.reject(new Error("The worker stopped by itself.")));
    workerFailure.catch(() => undefined);
    cleanUps.unshift(() => {
      resources.stop.abort();
      worker.shutdown();
      // A worker whose server is gone would wait on it for ever.
      const done = server?.isUp === false ? Promise.allSettled(stepsInProgress) : worker.done;
      return Promise.race([done, sleep(4000, undefined, { ref: false })]);
    });
    if (!server) cleanUps.unshift(() => (observer.signal.aborted ? temporal.cancel(run.manifest) : undefined));

    const waiting = new AbortController();
    cleanUps.unshift(() => Promise.resolve(waiting.abort()));
    const signal = AbortSignal.any([observer.signal, waiting.signal]);
    const full = diskFills(run.folder, signal);
    full.catch(() => undefined);

    await unlessAborted(adopted, signal);
    for (let launches = 1; ; launches++) {
      const ref = refOf(run, queue);
      observer.onBegin?.(await readyForLaunch(run, ref));
      observer.signal.throwIfAborted();
      const ended = temporal.launch(run.manifest, ref).then(() => temporal.ending(run.manifest, signal));
      const ending = await Promise.race([ended, workerFailure, full]);
      if (ending === "disk full") {
        notify(`${fullDiskMessage(run.folder)} Stopping, once the calls in flight are stored.`);
        // This cancels every step but the calls already made, whose replies go where the database was.
        worker.shutdown();
        await (server ? server.discard() : temporal.cancel(run.manifest));
        await unlessAborted(Promise.allSettled(stepsInProgress), signal);
        await recordFullDisk(run);
        return { how: "finished", stops: [] };
      }
      if (ending.how !== "lost") return ending;
      if (launches > RELAUNCHES) throw new Error(`Temporal lost the run's workflow ${launches} times.`);
      notify("Temporal lost the run's workflow. A new one goes on from the store.");
    }
  } finally {
    for (const cleanUp of cleanUps) await cleanUp()?.catch(() => undefined);
  }
}

/** Makes the run this machine's: its toolchain, and the checks that earlier runs here have made. */
async function adopt({ records, manifest }: Run, { grader }: WorkerResources, notify: Notify): Promise<void> {
  const [own, earlier] = await Promise.all([tryFirstContainer(grader, manifest.settings.caps), records.toolchain()]);
  if (earlier !== undefined && earlier !== own) {
    notify(`Warning: this run was graded with ${earlier}, and goes on with ${own}. Each result records which.`);
  }
  if (earlier !== own) await records.putToolchain(own);
  await records.throttled.map(manifest.settings.skipTests ? [] : manifest.programs, async ({ hash }) => {
    const check = await earlierCheck(grader, hash, manifest.settings);
    if (hash && check) await records.putCheck(hash, check);
  });
}
