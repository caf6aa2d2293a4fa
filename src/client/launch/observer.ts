import type { Notify, RunEvent } from "../../domain/events.ts";
import type { Manifest } from "../../domain/manifest.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { findSettingWarnings } from "../../report/words/setting-warnings.ts";
import { appendToLog } from "../../runs/event-log.ts";

/** Whoever is watching a run: the terminal, or a program that uses the library. */
export interface Observer {
  /** Work begins. The results are those of every trial so far, most of them pending. */
  onBegin?(results: TranslationResult[]): void;
  onEvent: (event: RunEvent) => void;
  /** Stops the run, which stays resumable. */
  signal: AbortSignal;
}

export function toNotify(observer: Observer): Notify {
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

/** One or two such trials may be the programs' doing. The report names even those. */
const LEAST_TRIALS = 3;

/**
 * An observer that is also told, once for each model, that a setting seems to be failing it, while there is still money
 * to save. It goes by results, which every way of watching a run has.
 */
export function warningEarly(
  observer: Observer,
  { models, regradeOf }: Pick<Manifest, "models" | "regradeOf">,
): Observer {
  if (regradeOf) return observer;
  const unwarned = new Map(models.map((model) => [model.name, model]));
  /** For each model, the trials that failed or had a reply cut off. */
  const troubled = new Map<string, Map<string, TranslationResult>>();

  const keep = (result: TranslationResult): boolean => {
    if (result.status !== "failed" && !result.cut_replies) return false;
    const own = troubled.get(result.model) ?? new Map<string, TranslationResult>();
    troubled.set(result.model, own.set(JSON.stringify([result.collection, result.program, result.sample]), result));
    return true;
  };

  const warn = (name: string): void => {
    const model = unwarned.get(name);
    const warnings = model ? findSettingWarnings(model, [...(troubled.get(name)?.values() ?? [])]) : [];
    if (!warnings.some(({ trials }) => trials >= LEAST_TRIALS)) return;
    unwarned.delete(name);
    const found = warnings.map(({ message }) => message).join(" ");
    observer.onEvent({ type: "notice", message: `Warning: ${name}, so far: ${found}` });
  };

  return {
    ...observer,
    onBegin(results) {
      observer.onBegin?.(results);
      troubled.clear();
      results.forEach(keep);
      const stillToCall = results.filter(({ status }) => status === "pending").map(({ model }) => model);
      new Set(stillToCall).forEach(warn);
    },
    onEvent(event) {
      observer.onEvent(event);
      if (event.type === "trial_ended" && keep(event.result)) warn(event.result.model);
    },
  };
}
