/** A run's log of events. A cluster's workers send their lines through the store, in batches. */
import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { appendFile, readFile } from "node:fs/promises";
import { join } from "node:path";
import type { RunEvent } from "../domain/events.ts";
import type { Store } from "../store/store.ts";
import type { Run } from "./run.ts";

const FOLDER = "records/events";
const FLUSH_MS = 3000;

const getLogPath = (folder: string) => join(folder, "events.jsonl");
const logLine = (event: RunEvent): string => `${JSON.stringify({ at: new Date().toISOString(), ...event })}\n`;

export function appendToLog(folder: string, event: RunEvent): void {
  try {
    appendFileSync(getLogPath(folder), logLine(event));
  } catch {
    // Nothing is derived from the log, so a full disk may cost it lines but must not fail a step.
  }
}

/** Adds to the run's log what a cluster's workers have reported and it lacks. */
export async function gatherEvents({ folder, records }: Run): Promise<void> {
  let logged: Set<string> | undefined;
  for await (const batch of new EventInbox(records.store).batches()) {
    logged ??= new Set((await readFile(getLogPath(folder), "utf8").catch(() => "")).split("\n"));
    if (!logged.has(batch.slice(0, batch.indexOf("\n")))) await appendFile(getLogPath(folder), batch);
  }
}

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
