/** Watches a run that other processes are working on, through its store. */
import { setTimeout as sleep } from "node:timers/promises";
import { RunEvent } from "../../domain/events.ts";
import { trialId, type TrialKey } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import { EventInbox } from "../../store/event-batches.ts";
import { readTrials, type Trial } from "../../store/results.ts";
import { warningEarly } from "./early-warning.ts";
import type { Observer } from "./observer.ts";

const POLL_MS = 1000;

/** Tells the observer what happens until `ending` settles. Whoever has just launched the run has read its `trials`. */
export async function followRun<T>(run: Run, watcher: Observer, ending: Promise<T>, trials?: Trial[]): Promise<T> {
  const { records, manifest } = run;
  const observer = warningEarly(watcher, manifest);
  let isOver = false;
  const ended = Promise.allSettled([ending]).then(() => (isOver = true));

  const announcement = new Announcement(records, observer);
  void announcement.awaitWhile(() => !isOver);

  trials ??= await readTrials(records, manifest);
  observer.onBegin?.(trials.map(({ result }) => result));
  const pending = new Set(trials.filter(({ result }) => result.status === "pending").map(({ key }) => key));
  const inbox = new EventInbox(records.store);
  await inbox.skipEarlier();

  // A large run's listing is long, so it is asked for less often.
  const pollMs = Math.max(POLL_MS, trials.length / 5);
  while (!isOver) {
    await Promise.race([ended, sleep(pollMs, undefined, { ref: false })]);
    try {
      await announcement.passOn();
      await passOnEvents(inbox, announcement, observer);
      await passOnEndedTrials(run, pending, observer);
    } catch {
      // The run does not depend on being watched, and the next poll catches up.
    }
  }
  await announcement.passOn();
  return ending;
}

async function passOnEvents(inbox: EventInbox, announcement: Announcement, observer: Observer): Promise<void> {
  for await (const batch of inbox.batches()) {
    for (const event of eventsIn(batch)) {
      if (event.type !== "trial_ended" && !announcement.isRepeatedBy(event)) observer.onEvent(event);
    }
  }
}

/** Leaves out any that this build does not know. */
function eventsIn(batch: string): RunEvent[] {
  const lines = batch.split("\n").filter(Boolean);
  return lines.flatMap((line) => RunEvent.safeParse(JSON.parse(line)).data ?? []);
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

/** What the run says before its first call. It is read from its record, as events come too late for that. */
class Announcement {
  private found?: { message?: string };

  constructor(
    private readonly records: Run["records"],
    private readonly observer: Observer,
  ) {}

  async awaitWhile(isRunning: () => boolean): Promise<void> {
    while (isRunning() && !(await this.passOn())) await sleep(POLL_MS, undefined, { ref: false });
  }

  /** Tells the observer, once. Returns whether the run has got that far. */
  async passOn(): Promise<boolean> {
    if (this.found) return true;
    const stored = await this.records.announcement().catch(() => undefined);
    if (stored && !this.found) {
      this.found = stored;
      if (stored.message) this.observer.onEvent({ type: "notice", message: stored.message });
    }
    return stored !== undefined;
  }

  isRepeatedBy(event: RunEvent): boolean {
    return event.type === "notice" && event.message === this.found?.message;
  }
}
