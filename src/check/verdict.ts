import type { TranslationResult } from "../domain/result.ts";

/** `passes`: all that was asked holds, but no new input was tried. `none`: a fault of ours left a question open. */
export type Verdict = "verified" | "passes" | "not verified" | "none";

export const EXIT_STATUS: Record<Verdict, number> = { verified: 0, passes: 0, "not verified": 1, none: 3 };

export function verdictOn(result: TranslationResult): Verdict {
  const { status, verified, measuring_failed, unverifiable, workload_failure } = result;
  if (status === "failed" || verified === false || workload_failure?.diverges) return "not verified";
  if (status !== "success" || measuring_failed) return "none";
  return verified && unverifiable === undefined ? "verified" : "passes";
}
