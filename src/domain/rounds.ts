/** A round is one series of attempts at a trial. Each `--resume` gives failed trials another. */
import { type Manifest, partiesOf } from "./manifest.ts";
import { isPrerecorded } from "./model.ts";
import type { TrialKey } from "./refs.ts";
import type { TranslationResult } from "./result.ts";

/** How many attempts a trial gets in this round. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- every round has the same limit
export function attemptLimit(manifest: Manifest, round: number): number {
  // A regrade goes through the replies of every round in one.
  return manifest.settings.maxAttempts * (manifest.regradeOf ? manifest.rounds : 1);
}

/** A recorded model has nothing new to say, and a held-out vector must never cause a retry. */
export function canRetry(manifest: Manifest, key: TrialKey, result: TranslationResult): boolean {
  return (
    result.status === "failed" &&
    result.failure_kind !== "holdout" &&
    !isPrerecorded(partiesOf(manifest, key).model) &&
    !manifest.regradeOf
  );
}
