/** Words that only the page needs. Those that all forms of the report share are in wording.ts. */
import type { ProgramStatus } from "../../../domain/result.ts";
import { FAILURES } from "../../words/failures.ts";
import type { PageVerdict } from "../contents.ts";

export const whole = (count: number): string => count.toLocaleString("en-US");

export const STATUSES: Record<ProgramStatus, { sign: string; name: string }> = {
  success: { sign: "✓", name: "Passed" },
  failed: { sign: "✕", name: "Failed" },
  error: { sign: "!", name: "Error, not the model's" },
  skipped: { sign: "–", name: "Skipped" },
  pending: { sign: "…", name: "Pending" },
};

export function outcomeName({ status, failure_kind }: PageVerdict): string {
  return failure_kind ? FAILURES[failure_kind] : STATUSES[status].name;
}
