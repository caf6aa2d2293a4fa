import type { Notify, RunEvent } from "../../domain/events.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { appendToLog } from "../../runs/event-log.ts";

/** Whoever is watching a run: the terminal, or a program that uses the library. */
export interface Observer {
  /** Work begins. The results are those of every trial so far, most of them pending. */
  onBegin?(results: TranslationResult[]): void;
  onEvent: (event: RunEvent) => void;
  /** Stops the run, which stays resumable. */
  signal: AbortSignal;
}

export function notifierOf(observer: Observer): Notify {
  return (message) => observer.onEvent({ type: "notice", message });
}

/** An observer that also appends each event to the run's log. */
export function logging(observer: Observer, folder: string): Observer {
  return {
    ...observer,
    onEvent(event) {
      appendToLog(folder, event);
      observer.onEvent(event);
    },
  };
}
