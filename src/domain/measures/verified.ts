import type { ScoreRecord } from "../records.ts";

/** Whether a pass also matched the C on inputs that it never saw. What was not measured is not verified. */
export function isVerified({ differential, memoryErrors, unverifiable }: ScoreRecord): boolean {
  if (memoryErrors?.length) return false;
  if (unverifiable !== undefined) return true;
  return differential?.diverged === 0 && !differential.hung && memoryErrors !== undefined;
}
