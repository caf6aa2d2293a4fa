/** How a trial or an attempt ended, as a sign and in words. A pass that is not verified never looks like one that is. */
import type { ProgramStatus, TranslationResult } from "../../../domain/result.ts";
import { FAILURES } from "../../words/failures.ts";

export type Verdict = Pick<TranslationResult, "status" | "failure_kind" | "verified">;
export type Outcome = ProgramStatus | "unverified" | "unmeasured";

export const OUTCOMES: Record<Outcome, { sign: string; name: string }> = {
  success: { sign: "✓", name: "Passed" },
  unverified: { sign: "≠", name: "Passed, but not verified" },
  unmeasured: { sign: "?", name: "Passed, but measuring failed" },
  failed: { sign: "✕", name: "Failed" },
  error: { sign: "!", name: "Error, not the model's" },
  skipped: { sign: "–", name: "Skipped" },
  pending: { sign: "…", name: "Pending" },
};

export function outcomeOf({ status, verified }: Verdict): Outcome {
  if (status !== "success") return status;
  if (verified === null) return "unmeasured";
  return verified === false ? "unverified" : "success";
}

export function outcomeName(verdict: Verdict): string {
  if (verdict.failure_kind) return FAILURES[verdict.failure_kind];
  return verdict.verified ? "Passed and verified" : OUTCOMES[outcomeOf(verdict)].name;
}

export function Sign({ of }: { of: Outcome }) {
  return (
    <span class={`sign ${of}`} aria-hidden="true">
      {OUTCOMES[of].sign}
    </span>
  );
}

export function NamedOutcome({ of }: { of: Verdict }) {
  return (
    <>
      <Sign of={outcomeOf(of)} /> {outcomeName(of)}
    </>
  );
}
