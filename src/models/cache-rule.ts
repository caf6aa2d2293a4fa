/** Which requests ask a provider to keep their task. It depends on a run's settings alone, so a user can predict it. */
import { type CacheHint, estimateTokens } from "../domain/calls/llm.ts";
import type { Model } from "../domain/calls/model.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { Prompt } from "../domain/records.ts";

/** The least that most models keep. One that needs more ignores the mark, and charges nothing for it. */
const LEAST_TOKENS = 1024;
/** How many trials one after another fit in an hour, at three minutes each. */
const TRIALS_AN_HOUR = 20;

export type CachedRun = Pick<Manifest, "settings" | "pace" | "programs">;

/** A write costs a quarter more and a read saves nine tenths, so a mark pays if about one in four is read. */
export function cacheHintFor(run: CachedRun, model: Model, prompt: Prompt): CacheHint {
  const { maxAttempts, samples } = run.settings;
  const prefixLength = prompt.taskLength ?? prompt.user.length;
  const isLongEnough = estimateTokens(prompt.system + prompt.user.slice(0, prefixLength)) >= LEAST_TOKENS;
  const isRetry = prompt.taskLength !== undefined;
  const mayBeAskedAgain = maxAttempts > 1 || samples > 1;
  if (!isLongEnough || !(isRetry || mayBeAskedAgain)) return { prefixLength: 0 };
  return { prefixLength, forAnHour: anHourPays(run, model) };
}

/** An hour costs twice the input, which takes two reads to repay. A sample begins once every program has had the last. */
function anHourPays({ settings, pace, programs }: CachedRun, model: Model): boolean {
  const atOnce = model.concurrency ?? pace.concurrency;
  const tried = programs.filter(({ skipReason }) => skipReason === undefined).length;
  return settings.samples >= 3 && tried > atOnce && tried <= TRIALS_AN_HOUR * atOnce;
}
