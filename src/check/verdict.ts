import type { TranslationResult } from "../domain/result.ts";

/** `passes`: all that was asked holds, but no new input was tried. `none`: a fault of ours left a question open. */
export type Verdict = "verified" | "passes" | "not verified" | "none";

export const EXIT_STATUS: Record<Verdict, number> = { verified: 0, passes: 0, "not verified": 1, none: 3 };

export function verdictOn({ status, verified, measuring_failed, unverifiable }: TranslationResult): Verdict {
  if (status === "failed" || verified === false) return "not verified";
  if (status !== "success" || measuring_failed) return "none";
  return verified && unverifiable === undefined ? "verified" : "passes";
}
