/** Words that only the page needs. Those that all forms of the report share are in wording.ts. */
import type { FailureKind, ProgramStatus } from "../../../../domain/result.ts";
import type { Verdict } from "../contents.ts";

export const whole = (count: number): string => count.toLocaleString("en-US");

export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export const STATUSES: Record<ProgramStatus, { sign: string; name: string }> = {
  success: { sign: "✓", name: "Passed" },
  failed: { sign: "✕", name: "Failed" },
  error: { sign: "!", name: "Error, not the model's" },
  skipped: { sign: "–", name: "Skipped" },
  pending: { sign: "…", name: "Pending" },
};

export const FAILURES: Record<FailureKind, string> = {
  build: "Did not build",
  tests: "Failed vectors",
  holdout: "Failed held-out vectors",
  forbidden: "Forbidden code",
  no_code: "No code",
  truncated: "Cut off",
  refusal: "Refused",
  context_length: "Prompt too long",
};

export function outcomeName({ status, failure_kind }: Verdict): string {
  return failure_kind ? FAILURES[failure_kind] : STATUSES[status].name;
}

export const ERROR_CODES: Partial<Record<string, string>> = {
  E0061: "wrong number of arguments",
  E0106: "lifetime missing",
  E0133: "needs an unsafe block",
  E0277: "trait not implemented",
  E0282: "type cannot be inferred",
  E0308: "types do not match",
  E0369: "operator does not apply",
  E0382: "use after a move",
  E0384: "assigned twice",
  E0412: "unknown type",
  E0425: "unknown name",
  E0428: "defined twice",
  E0432: "unresolved import",
  E0433: "unresolved path",
  E0463: "crate not available",
  E0499: "two mutable borrows",
  E0502: "conflicting borrows",
  E0506: "assigned while borrowed",
  E0596: "not mutable",
  E0599: "unknown method",
  E0601: "no main function",
  E0606: "invalid cast",
  E0608: "cannot be indexed",
  E0609: "unknown field",
};
