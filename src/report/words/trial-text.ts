/** A trial's result in words, for every form of the report. */
import type { Coverage, Ladder } from "../../domain/measures/schemas.ts";
import type { TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { NOTHING, percent } from "./numbers.ts";

export function coverageText(coverage: Coverage | null | undefined): string {
  return coverage ? `${percent(coverage.lines)} of lines, ${percent(coverage.branches)} of branches` : NOTHING;
}

export function formatTrialRung({ ladder, not_measured: reasons }: TranslationResult, name: keyof Ladder): string {
  return String(ladder?.[name] ?? `not measured${reasons?.[name] ? `: ${reasons[name]}` : ""}`);
}

export function verdict({ status, failure_kind }: Pick<TranslationResult, "status" | "failure_kind">): string {
  return failure_kind ? `${status} (${failure_kind})` : status;
}

/** Whether a pass is verified, and why not. Nothing for any other trial, or where the run did not ask. */
export function verifiedText({
  status,
  verified,
  unverifiable,
  why_not_verified,
}: TranslationResult): string | undefined {
  if (status !== "success" || verified === undefined) return undefined;
  if (verified)
    return unverifiable === undefined ? "yes" : `counts as verified, with nothing unseen to try: ${unverifiable}`;
  return `${verified === null ? "unknown" : "no"}: ${why_not_verified}`;
}

/** Why a trial was skipped or ended in error, or what the server said of its reply. */
export const trialNote = (result: TranslationResult): string | undefined =>
  result.skip_reason ?? result.error ?? result.server_message ?? result.limit_warning;

export function listLeftOutVectors({ results }: TranslationReport): { program: string; reason: string }[] {
  const found = new Map<string, { program: string; reason: string }>();
  for (const result of results) {
    for (const reason of result.test_vectors?.left_out ?? []) {
      const program = `${result.collection}/${result.program}`;
      found.set(program + reason, { program, reason });
    }
  }
  return [...found.values()];
}
