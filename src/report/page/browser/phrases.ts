/** Words that only the page needs. Those that all forms of the report share are in wording.ts. */
import type { ProgramStatus, TranslationResult } from "../../../domain/result.ts";
import { FAILURES } from "../../words/failures.ts";

export type Verdict = Pick<TranslationResult, "status" | "failure_kind">;

export const STATUSES: Record<ProgramStatus, { sign: string; name: string }> = {
  success: { sign: "✓", name: "Passed" },
  failed: { sign: "✕", name: "Failed" },
  error: { sign: "!", name: "Error, not the model's" },
  skipped: { sign: "–", name: "Skipped" },
  pending: { sign: "…", name: "Pending" },
};

export function outcomeName({ status, failure_kind }: Verdict): string {
  return failure_kind ? FAILURES[failure_kind] : STATUSES[status].name;
}
