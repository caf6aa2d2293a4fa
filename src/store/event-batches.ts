/** How a cluster's workers tell whoever is watching a run what they do: lines of its log, in batches, through the store. */
import { randomUUID } from "node:crypto";
import type { RunEvent } from "../domain/events.ts";
import type { Store } from "./store.ts";

const FOLDER = "records/events";
const FLUSH_MS = 3000;

export const logLine = (event: RunEvent): string => `${JSON.stringify({ at: new Date().toISOString(), ...event })}\n`;

export class EventOutbox {
  private readonly waiting = new Map<Store, string>();
  private timer?: NodeJS.Timeout;

  add(store: Store, event: RunEvent): void {
    this.waiting.set(store, (this.waiting.get(store) ?? "") + logLine(event));
    // A notice may be the user's cue to stop the run before more is paid.
    if (event.type === "notice") void this.flush();
    else this.timer ??= setTimeout(() => void this.flush(), FLUSH_MS);
  }

  /** Nothing is derived from events, so a batch that cannot be written is dropped. */
  async flush(): Promise<void> {
    const batches = [...this.waiting];
    clearTimeout(this.timer);
    this.waiting.clear();
    this.timer = undefined;
    const name = `${Date.now()}-${randomUUID().slice(0, 8)}.jsonl`;
    await Promise.allSettled(
      batches.map(([store, lines]) => store.put(`${FOLDER}/${name}`, lines, { expendable: true })),
    );
  }
}

export class EventInbox {
  constructor(
    private readonly store: Store,
    private readonly seen = new Set<string>(),
  ) {}

  static async fromNow(store: Store): Promise<EventInbox> {
    return new EventInbox(store, new Set(await store.list(FOLDER)));
  }

  /** The batches that are new since the last call, oldest first. */
  async *batches(): AsyncGenerator<string> {
    for (const name of (await this.store.list(FOLDER)).filter((each) => !this.seen.has(each)).sort()) {
      this.seen.add(name);
      yield (await this.store.get(`${FOLDER}/${name}`))?.toString() ?? "";
    }
  }
}
