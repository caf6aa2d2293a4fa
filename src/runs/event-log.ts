import { appendFileSync } from "node:fs";
import { appendFile, readFile } from "node:fs/promises";
import { join } from "node:path";
import type { RunEvent } from "../domain/events.ts";
import { EventInbox, logLine } from "../store/event-batches.ts";
import type { Run } from "./run.ts";

const getLogPath = (folder: string) => join(folder, "events.jsonl");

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
