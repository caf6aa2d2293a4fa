/** Runs a run with a worker in this process, and with a Temporal server of its own unless a cluster is given. */
import { randomBytes, randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { OpenRuns } from "../../activities/open-runs.ts";
import type { Notify } from "../../domain/events.ts";
import { codeOf } from "../../domain/fault.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import { isFinished } from "../../domain/result.ts";
import { requireAllowedCrates } from "../../grading/cargo/allowed-crates.ts";
import { earlierCheck } from "../../grading/check.ts";
import type { Grader } from "../../grading/grader.ts";
import { unlessAborted } from "../../host/promises.ts";
import type { Run } from "../../runs/run.ts";
import { readTrials } from "../../store/results.ts";
import { type Cluster, loopbackCluster } from "../../worker/cluster.ts";
import { EmbeddedServer } from "../../worker/embedded-server.ts";
import { type LocalResources, tryFirstContainer } from "../../worker/resources.ts";
import { createSigningConverter } from "../../worker/signed-payloads.ts";
import { ensureTemporal } from "../../worker/temporal-binary.ts";
import type { RunningWorker } from "../../worker/worker.ts";
import type { LaunchOutcome, Temporal } from "../temporal/temporal.ts";
import { type Observer, toNotify } from "./observer.ts";
import { createRunRef, readyForLaunch, shortId } from "./ready-for-launch.ts";

/** A cluster to use, or the port on which to start a server. */
type ServerChoice = { cluster: Cluster; port?: undefined } | { cluster?: undefined; port: number };

interface Services {
  /** Absent on a cluster. */
  server?: EmbeddedServer;
  temporal: Temporal;
  worker: RunningWorker;
  queue: string;
}

const RELAUNCHES = 10;
const STOP_MS = 4000;
/** Random, since some file systems store zeros for nothing. */
const PROBE = randomBytes(64 << 10);
const ignore = () => undefined;

export async function runLocally(
  run: Run,
  resources: LocalResources,
  choice: ServerChoice,
  observer: Observer,
): Promise<LaunchOutcome> {
  const { stop, ...resourcesOfWorker } = resources;
  const notify = toNotify(observer);
  const cluster = choice.cluster ?? loopbackCluster(choice.port);
  const dataConverter = createSigningConverter();
  const server = choice.cluster
    ? undefined
    : new EmbeddedServer(await ensureTemporal(notify), choice.port, join(run.folder, "temporal"), notify);
  let temporal: Temporal | undefined;
  let worker: RunningWorker | undefined;
  try {
    // The SDK loads while the server starts, and the first container starts while the worker does.
    const [{ startWorker }, { Temporal }] = await Promise.all([
      import("../../worker/worker.ts"),
      import("../temporal/temporal.ts"),
      server?.start(),
    ]);
    const adopted = adoptRun(run, resources.grader, notify);
    adopted.catch(ignore); // It is awaited below, unless something else fails first.
    temporal = await Temporal.connect(cluster, dataConverter);
    // On a cluster this process takes no one else's work, nor any that a killed predecessor left.
    const queue = `${SHARED_QUEUE}-${shortId()}`;
    const runs = OpenRuns.only(run.records.store.location);
    const workerContext = { runs, emit: observer.onEvent, stopping: stop.signal };
    worker = await startWorker({ ...resourcesOfWorker, cluster, dataConverter, queue, workerContext, drainMs: 0 });
    worker.done.catch(ignore); // So is this.
    await unlessAborted(adopted, observer.signal);
    return await launchUntilEnded(run, { server, temporal, worker, queue }, observer);
  } finally {
    // A cluster would keep an interrupted run's workflow open, with no worker on its queue.
    if (worker && !server && observer.signal.aborted) await temporal?.cancel(run.manifest).catch(ignore);
    if (worker) {
      stop.abort();
      worker.shutdown();
      // A worker whose server is gone would wait on it for ever.
      const stopped = server && !server.isUp ? Promise.allSettled(worker.stepsInProgress) : worker.done.catch(ignore);
      await Promise.race([stopped, sleep(STOP_MS, undefined, { ref: false })]);
    }
    temporal?.close();
    await server?.stop().catch(ignore);
  }
}

/** Makes the run this machine's: its toolchain, its crates, and the checks that earlier runs here have made. */
async function adoptRun({ records, manifest }: Run, plain: Grader, notify: Notify): Promise<void> {
  const grader = await plain.withSettings(manifest.settings);
  const [own, earlier] = await Promise.all([tryFirstContainer(grader), records.toolchain()]);
  if (earlier !== undefined && earlier !== own) {
    notify(`Warning: this run was graded with ${earlier}, and goes on with ${own}. Each result records which.`);
  }
  if (earlier !== own) await records.putToolchain(own);
  await requireAllowedCrates(grader, manifest.settings, records);
  if (manifest.settings.skipTests) return;
  await records.throttled.map(manifest.programs, async ({ hash }) => {
    const check = await earlierCheck(grader, hash);
    if (hash && check) await records.putCheck(hash, check);
  });
}

/** Launches the run's workflow, and a new one whenever Temporal loses it. */
async function launchUntilEnded(run: Run, services: Services, observer: Observer): Promise<LaunchOutcome> {
  const { temporal, worker, queue } = services;
  const returned = new AbortController();
  const signal = AbortSignal.any([observer.signal, returned.signal]);
  const diskFull = diskFills(run.folder, signal);
  diskFull.catch(ignore);
  try {
    for (let launches = 1; ; launches++) {
      const ref = createRunRef(run, queue);
      const trials = await readyForLaunch(run, ref);
      observer.onBegin?.(trials.map(({ result }) => result));
      signal.throwIfAborted();
      const ended = temporal.launch(run.manifest, ref).then(() => temporal.ending(run.manifest, signal));
      const ending = await Promise.race([ended, worker.done, diskFull]);
      if (!ending) throw new Error("The worker stopped by itself.");
      if (ending === "disk full") return await stopForFullDisk(run, services, observer);
      if (ending.how !== "lost") return ending;
      if (launches > RELAUNCHES) throw new Error(`Temporal lost the run's workflow ${launches} times.`);
      toNotify(observer)("Temporal lost the run's workflow. A new one goes on from the store.");
    }
  } finally {
    returned.abort();
  }
}

async function stopForFullDisk(
  run: Run,
  { server, temporal, worker }: Services,
  observer: Observer,
): Promise<LaunchOutcome> {
  toNotify(observer)(`${fullDiskMessage(run.folder)} Stopping, once the calls in flight are stored.`);
  // This cancels the steps in hand, except for model calls that are already made.
  worker.shutdown();
  // Their replies go where the server's database was.
  await (server ? server.discard() : temporal.cancel(run.manifest));
  await unlessAborted(Promise.allSettled(worker.stepsInProgress), observer.signal);
  await recordFullDisk(run);
  return { how: "finished", stops: [] };
}

export const fullDiskMessage = (folder: string): string =>
  `The disk that holds ${folder} is full. Make room, or move that folder.`;

/** By writing, since a count of free blocks knows nothing of quotas. */
export async function isFull(folder: string): Promise<boolean> {
  const path = join(folder, `.probe-${randomUUID()}`);
  const code = await writeFile(path, PROBE).then(() => undefined, codeOf);
  await rm(path, { force: true }).catch(ignore);
  return code === "ENOSPC" || code === "EDQUOT";
}

/** A full disk stalls the embedded server, so no step can report it. Rejects when `signal` aborts. */
async function diskFills(folder: string, signal: AbortSignal): Promise<"disk full"> {
  do await sleep(1000, undefined, { signal });
  while (!(await isFull(folder)));
  return "disk full";
}

/** Ends in `error` the trials that were under way, as far as there is room to say so. */
async function recordFullDisk({ folder, records, manifest }: Run): Promise<void> {
  const trials = await readTrials(records, manifest);
  const begun = trials.filter(({ result }) => !isFinished(result) && result.attempts > 0);
  await records.throttled.map(begun, ({ key, result }) =>
    records.putResult(key, { ...result, status: "error", error: fullDiskMessage(folder) }).catch(ignore),
  );
}
