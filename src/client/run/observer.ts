import type { Notify, RunEvent } from "../../domain/events.ts";
import type { TranslationResult } from "../../domain/result.ts";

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
