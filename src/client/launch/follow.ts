/** A run that other processes work on: handing it to a cluster, and watching it without ever waiting in silence. */
import { setTimeout as sleep } from "node:timers/promises";
import { type Notify, RunEvent } from "../../domain/events.ts";
import { SHARED_QUEUE, trialId, type TrialKey, WORKER_ROLES } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import { EventInbox } from "../../runs/event-log.ts";
import { readTrials, type Trial } from "../../store/results.ts";
import type { LaunchOutcome, Temporal } from "../temporal/temporal.ts";
import { type Observer, toNotify, warningEarly } from "./observer.ts";
import { createRunRef, readyForLaunch } from "./ready-for-launch.ts";

const POLL_MS = 1000;
const RELAUNCHES = 3;
const CHECK_WORKERS_MS = 5000;

/** A run at the moment from which it is followed. */
interface StartingPoint {
  trials: Trial[];
  inbox: EventInbox;
}

/** Tells the observer what happens until `ending` settles, from now on or from just before the run's launch. */
export async function followRun<T>(run: Run, watcher: Observer, ending: Promise<T>, from?: StartingPoint): Promise<T> {
  const { records, manifest } = run;
  const observer = warningEarly(watcher, manifest);
  let isOver = false;
  const ended = Promise.allSettled([ending]).then(() => (isOver = true));

  const trials = from?.trials ?? (await readTrials(records, manifest));
  const inbox = from?.inbox ?? (await EventInbox.fromNow(records.store));
  observer.onBegin?.(trials.map(({ result }) => result));
  const pending = new Set(trials.filter(({ result }) => result.status === "pending").map(({ key }) => key));
  const pendingAtFirst = pending.size;

  for (let isLastPoll = false; !isLastPoll;) {
    // A large run's listing is long, so it is asked for less often, once its first notices have come.
    const pollMs = pending.size < pendingAtFirst ? Math.max(POLL_MS, trials.length / 5) : POLL_MS;
    await Promise.race([ended, sleep(pollMs, undefined, { ref: false })]);
    isLastPoll = isOver;
    try {
      await passOnEvents(inbox, observer);
      await passOnEndedTrials(run, pending, observer);
    } catch {
      // The run does not depend on being watched, and the next poll catches up.
    }
  }
  return ending;
}

/** Leaves out any that this build does not know. */
async function passOnEvents(inbox: EventInbox, observer: Observer): Promise<void> {
  for await (const batch of inbox.batches()) {
    for (const line of batch.split("\n").filter(Boolean)) {
      const event = RunEvent.safeParse(JSON.parse(line)).data;
      if (event && event.type !== "trial_ended") observer.onEvent(event);
    }
  }
}

/** From the results, which cannot be lost as a batch of events can. Takes those trials out of `pending`. */
async function passOnEndedTrials({ records }: Run, pending: Set<TrialKey>, observer: Observer): Promise<void> {
  const concluded = await records.concluded();
  const withResults = [...pending].filter((key) => concluded.has(trialId(key)));
  await records.throttled.map(withResults, async (key) => {
    const result = await records.result(key);
    if (!result || result.status === "pending") return;
    if (pending.delete(key)) observer.onEvent({ type: "trial_ended", result });
  });
}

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
