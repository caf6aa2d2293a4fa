import { appendFileSync } from "node:fs";
import { join } from "node:path";
import type { Observer } from "./observer.ts";

/** An observer that also appends each event to the run's `events.jsonl`. */
export function logging(observer: Observer, folder: string): Observer {
  return {
    ...observer,
    onEvent(event) {
      try {
        appendFileSync(join(folder, "events.jsonl"), `${JSON.stringify({ at: new Date().toISOString(), ...event })}\n`);
      } catch {
        // Nothing is derived from the log, so a full disk may cost it lines but must not fail a step.
      }
      observer.onEvent(event);
    },
  };
}
