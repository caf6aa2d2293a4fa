/** "Would I ship it": a pass with no divergence, hang or memory error, and no unsafe code outside the C boundary. */
import type { ScoreRecord } from "../records.ts";
import { isJudged, type TranslationResult } from "../result.ts";
import type { Settings } from "../settings.ts";

type Trial = Pick<TranslationResult, "status" | "differential" | "memory_errors" | "safety">;

/** Whether each condition holds, or nothing where it was not measured. */
const conditionsOf = ({ differential, memory_errors, safety }: Trial): (boolean | undefined)[] => [
  differential && differential.diverged === 0 && !differential.hung,
  memory_errors && memory_errors.length === 0,
  safety && safety.unsafe_outside_boundary === 0,
];

/** Nothing where the question was not asked. What was not measured is never clean. */
export function isClean(trial: Trial, score: ScoreRecord | undefined, settings: Settings): boolean | undefined {
  if (!settings.differential || settings.skipTests || !isJudged(trial)) return undefined;
  if (trial.status !== "success") return false;
  const isFromBeforeTheSanitizer = score && !score.memoryErrors && !score.notMeasured?.memory_errors;
  return isFromBeforeTheSanitizer ? undefined : conditionsOf(trial).every(Boolean);
}

/** A pass that is not clean only because something could not be measured. */
export const isUnsettled = (trial: TranslationResult): boolean =>
  trial.status === "success" && trial.clean === false && !conditionsOf(trial).includes(false);
