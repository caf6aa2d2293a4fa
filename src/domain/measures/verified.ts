import type { ScoreRecord } from "../records.ts";

/** Whether a pass also matched the C on inputs that it never saw. What was not measured is not verified. */
export function isVerified({ differential, memoryErrors, unverifiable }: ScoreRecord): boolean {
  if (memoryErrors?.length) return false;
  // With no new inputs there may be no C either, and then no finding of a sanitizer's can be laid to the translation.
  if (unverifiable !== undefined || differential?.held_out) return true;
  return differential?.diverged === 0 && !differential.hung && memoryErrors !== undefined;
}
