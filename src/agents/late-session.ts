/** A checkpoint must hold the session as far as the request in hand, and Claude Code writes that on a timer of 100 ms. */
import { setTimeout as sleep } from "node:timers/promises";
import type { ChangesWanted, FileChanges, ReadChanges } from "../sandbox/sandbox.ts";

const PAUSE_MS = 150;
/** A request that is sent again, or asks for a summary, may add nothing to the session. */
const MOST_READS = 20;

/** Reads changes until they hold `text`, and gives them as one. */
export async function readOnceWritten(
  readChanges: ReadChanges,
  wanted: ChangesWanted,
  text: string,
  pauseMs = PAUSE_MS,
): ReturnType<ReadChanges> {
  let all: FileChanges | undefined;
  for (let reads = 0; reads < MOST_READS && !all?.bytes.includes(text); reads++) {
    // Also before the first, so that the reminders which follow `text` are there too.
    await sleep(pauseMs);
    const more = await readChanges({ ...wanted, whole: wanted.whole && !all });
    // The box gives each change once, so what has been read must be kept.
    if (!more || "refused" in more) return all ?? more;
    all = { ...more, bytes: all ? Buffer.concat([all.bytes, more.bytes]) : more.bytes };
  }
  return all;
}
