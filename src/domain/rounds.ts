/** A round is one series of attempts at a trial. Each `--retry-failed` gives failed trials another. */
import { sum } from "./lists.ts";
import { callsModel, type Manifest, modelAndProgram } from "./manifest.ts";
import type { TrialKey } from "./refs.ts";
import type { TranslationResult } from "./result.ts";

/** How many attempts a trial gets in this round. */
export function attemptLimit(
  { settings, rounds, earlierAttemptLimits = [], regradeOf }: Manifest,
  round: number,
): number {
  const limitOf = (own: number) =>
    (own < rounds ? earlierAttemptLimits.at(own - rounds) : undefined) ?? settings.maxAttempts;
  // A regrade goes through the replies of every round in one.
  return regradeOf ? sum(Array.from({ length: rounds }, (_, index) => limitOf(index + 1))) : limitOf(round);
}

/**
 * The attempt limits that a run's rounds are known to have had, the last round's last. A run may have overwritten its
 * limit with a lower one and kept no record. The attempts that its trials used then show how high it was at least.
 */
export function getAttemptLimits(manifest: Manifest, results: TranslationResult[]): number[] {
  const limits = [...(manifest.earlierAttemptLimits ?? []), manifest.settings.maxAttempts];
  const roundsOf = ({ round }: TranslationResult) => (manifest.regradeOf ? manifest.rounds : round);
  const used = results.reduce((most, trial) => Math.max(most, Math.ceil(trial.attempts / roundsOf(trial))), 0);
  return used > Math.max(...limits) ? [used, ...limits.slice(1)] : limits;
}

/** A recorded model has nothing new to say, and a held-out vector must never cause a retry. */
export function canRetry(manifest: Manifest, key: TrialKey, result: TranslationResult): boolean {
  return (
    result.status === "failed" &&
    result.failure_kind !== "holdout" &&
    callsModel(manifest, modelAndProgram(manifest, key).model)
  );
}
