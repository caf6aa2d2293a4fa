/** Watches a run that other processes are working on, through its store. */
import { setTimeout as sleep } from "node:timers/promises";
import { RunEvent } from "../../domain/events.ts";
import { trialId, type TrialKey } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import { EventInbox } from "../../store/event-batches.ts";
import { readTrials, type Trial } from "../../store/results.ts";
import { type Observer, warningEarly } from "./observer.ts";

const POLL_MS = 1000;

/** A run at the moment from which it is followed. */
export interface StartingPoint {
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
