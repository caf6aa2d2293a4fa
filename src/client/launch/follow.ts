/** Watches a run that other processes are working on, through its store. */
import { setTimeout as sleep } from "node:timers/promises";
import { RunEvent } from "../../domain/events.ts";
import { trialId } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import { EventInbox } from "../../store/event-batches.ts";
import { readTrials } from "../../store/results.ts";
import type { Observer } from "./observer.ts";

export async function follow<T>({ records, manifest }: Run, observer: Observer, until: Promise<T>): Promise<T> {
  let over = false;
  const ended = until.then(
    () => (over = true),
    () => (over = true),
  );
  const announcement = new Announcement(records, observer);
  const awaitAnnouncement = async () => {
    while (!over && !(await announcement.passOn())) await sleep(1000, undefined, { ref: false });
  };
  void awaitAnnouncement();

  const trials = await readTrials(records, manifest);
  observer.onBegin?.(trials.map(({ result }) => result));
  const open = new Set(trials.filter(({ result }) => result.status === "pending").map(({ key }) => key));

  const inbox = new EventInbox(records.store);
  await inbox.skipEarlier();

  // Endings are taken from the results, which cannot be lost as a batch of events can.
  const catchUp = async () => {
    await announcement.passOn();
    for await (const batch of inbox.batches()) {
      const events = batch.split("\n").flatMap((line) => (line && RunEvent.safeParse(JSON.parse(line)).data) || []);
      const news = events.filter((event) => event.type !== "trial_ended" && !announcement.isRepeatedBy(event));
      news.forEach((event) => observer.onEvent(event));
    }
    const concluded = await records.concluded();
    const candidates = [...open].filter((key) => concluded.has(trialId(key)));
    await records.throttled.map(candidates, async (key) => {
      const result = await records.result(key);
      if (result && result.status !== "pending" && open.delete(key)) observer.onEvent({ type: "trial_ended", result });
    });
  };
  while (!over) {
    // A large run's listing is long, so it is asked for less often.
    await Promise.race([ended, sleep(Math.max(1000, trials.length / 5), undefined, { ref: false })]);
    await catchUp().catch(() => undefined);
  }
  await announcement.passOn();
  return until;
}

/** What the run says before its first call. It is read from its record, as events come too late for that. */
class Announcement {
  private found?: { message?: string };

  constructor(
    private readonly records: Run["records"],
    private readonly observer: Observer,
  ) {}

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
