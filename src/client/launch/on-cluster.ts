/** A run in the hands of a cluster's workers: handing it over, and watching it without ever waiting in silence. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Notify } from "../../domain/events.ts";
import { SHARED_QUEUE, WORKER_ROLES } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import { EventInbox } from "../../store/event-batches.ts";
import type { LaunchOutcome, Temporal } from "../temporal/temporal.ts";
import { followRun, type StartingPoint } from "./follow.ts";
import { type Observer, toNotify } from "./observer.ts";
import { createRunRef, readyForLaunch } from "./ready-for-launch.ts";

const RELAUNCHES = 3;
const CHECK_WORKERS_MS = 5000;

/** Launches the run on the queue that the cluster's workers share. Returns the run as it was just before. */
export async function handOver(run: Run, temporal: Temporal): Promise<StartingPoint> {
  const ref = createRunRef(run, SHARED_QUEUE);
  const trials = await readyForLaunch(run, ref);
  const inbox = await EventInbox.fromNow(run.records.store);
  await temporal.launchOrJoin(run.manifest, ref);
  return { trials, inbox };
}

export async function warnOfAbsentWorkers(temporal: Temporal, notify: Notify): Promise<void> {
  const taken = (await temporal.listeners()).flatMap(({ roles }) => roles);
  const missing = WORKER_ROLES.filter((role) => !taken.includes(role));
  if (missing.length > 0) notify(`No worker is listening for ${missing.join(" or ")}. Start \`bench worker\`.`);
}

/** `from` is what `handOver` returned, if this process launched the run. */
export async function watchOnCluster(
  run: Run,
  temporal: Temporal,
  observer: Observer,
  from?: StartingPoint,
): Promise<LaunchOutcome> {
  const quiet = withoutRepeats(observer);
  const over = new AbortController();
  void warnOfStalls(run, temporal, toNotify(quiet), over.signal);
  try {
    return await followRun(run, quiet, relaunchUntilEnded(run, temporal, observer), from);
  } finally {
    over.abort();
  }
}

async function relaunchUntilEnded(run: Run, temporal: Temporal, observer: Observer): Promise<LaunchOutcome> {
  for (let launches = 1; ; launches++) {
    const ending = await temporal.ending(run.manifest, observer.signal);
    if (ending.how !== "lost" || launches > RELAUNCHES) return ending;
    toNotify(observer)("Temporal lost the run's workflow. A new one goes on from the store.");
    await handOver(run, temporal);
  }
}

/** Asks Temporal until `over` aborts, since a worker that cannot see the store cannot say so through it. */
async function warnOfStalls(run: Run, temporal: Temporal, notify: Notify, over: AbortSignal): Promise<void> {
  while (!over.aborted) {
    try {
      await warnOfAbsentWorkers(temporal, notify);
      for (const { message, declined } of await temporal.stalledSteps(run.manifest)) if (declined) notify(message);
    } catch {
      if (!over.aborted) notify("Temporal does not answer. Waiting for it.");
    }
    await sleep(CHECK_WORKERS_MS, undefined, { ref: false });
  }
}

/** Says a notice again only after a minute. */
function withoutRepeats(observer: Observer): Observer {
  const saidAt = new Map<string, number>();
  return {
    ...observer,
    onEvent(event) {
      if (event.type === "notice") {
        if (Date.now() - (saidAt.get(event.message) ?? 0) < 60_000) return;
        saidAt.set(event.message, Date.now());
      }
      observer.onEvent(event);
    },
  };
}
