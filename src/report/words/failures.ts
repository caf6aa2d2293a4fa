/** Why trials failed, for the Markdown report and the page. */
import type { LeaderboardRow } from "../../domain/report.ts";
import type { FailureKind } from "../../domain/result.ts";

export const FAILURES: Record<FailureKind, string> = {
  build: "Did not build",
  interface: "Missing symbols",
  tests: "Failed a vector",
  holdout: "Failed a held-out vector",
  forbidden: "Forbidden code",
  no_code: "No code",
  truncated: "Cut off",
  refusal: "Refused",
  context_length: "Prompt too long",
  timeout: "Out of time",
};

const ERROR_CODES: Partial<Record<string, string>> = {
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

/** The kinds of failure that any row has, with their names. */
export function failureKindsIn(rows: LeaderboardRow[]): [kind: string, name: string][] {
  return Object.entries(FAILURES).filter(([kind]) => rows.some((row) => row.failure_kinds[kind]));
}

/** Over all rows and attempts, the commonest first. */
export function compilerErrorsIn(rows: LeaderboardRow[]): { code: string; meaning: string; attempts: number }[] {
  const sums = new Map<string, number>();
  for (const [code, count] of rows.flatMap((row) => Object.entries(row.error_codes))) {
    sums.set(code, (sums.get(code) ?? 0) + count);
  }
  return [...sums]
    .map(([code, attempts]) => ({ code, meaning: ERROR_CODES[code] ?? `see rustc --explain ${code}`, attempts }))
    .sort((a, b) => b.attempts - a.attempts);
}
