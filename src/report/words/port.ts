/** The words for the port score, the verified and clean rates, and coverage. The page's browser code uses them too. */
import type { Comparison, Figures } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import type { RankBy } from "../../domain/settings.ts";
import { RANKING_FIGURES } from "../stats/ranking-figures.ts";
import { NOTHING, percent, rangeText, describeComparison } from "./wording.ts";
import type { Coverage } from "../../domain/measures/schemas.ts";

export const hasPortFigures = (rows: Figures[]): boolean => rows.some((row) => typeof row.verified_rate === "number");

/** A port score or a safe share. Never rounds to 0 or 1 unless it is that. */
export function fraction(share: number | null | undefined): string {
  if (share === null || share === undefined) return NOTHING;
  if (share > 0.99 && share < 1) return "0.99";
  return share > 0 && share < 0.005 ? "<0.01" : share.toFixed(2);
}

export function portInterval({ port_score_ci: range }: Figures): string {
  return range ? `${range[0].toFixed(2)}–${range[1].toFixed(2)}` : NOTHING;
}

export const verifiedInterval = ({ verified_rate_ci: range }: Figures): string => rangeText(range);

/** With its interval. */
export function portScoreText(row: Figures): string {
  return typeof row.port_score === "number" ? `${fraction(row.port_score)} (${portInterval(row)})` : NOTHING;
}

/** With its interval. */
export function verifiedRateText(row: Figures): string {
  return typeof row.verified_rate === "number" ? `${percent(row.verified_rate)} (${verifiedInterval(row)})` : NOTHING;
}

export type VerifiedFields = Pick<TranslationResult, "status" | "verified" | "unverifiable" | "why_not_verified">;

/** Whether a pass is verified, and why not. Nothing for any other trial, or where the run did not ask. */
export function verifiedText({ status, verified, unverifiable, why_not_verified }: VerifiedFields): string | undefined {
  if (status !== "success" || verified === undefined) return undefined;
  if (verified)
    return unverifiable === undefined ? "yes" : `counts as verified, with nothing unseen to try: ${unverifiable}`;
  return `${verified === null ? "unknown" : "no"}: ${why_not_verified}`;
}

/** The pairs that can be compared in a figure, each with that test in place of the pass rates'. */
export function comparisonsIn(pairs: Comparison[], figure: RankBy): Comparison[] {
  return pairs.flatMap((pair) => {
    const test = RANKING_FIGURES[figure].test(pair);
    return test ? { ...pair, ...test } : [];
  });
}

/** How a row's figure stands to that of the next row that it can be compared with. */
export function describeLeadIn(pairs: Comparison[], figure: RankBy, model: string): string | undefined {
  const pair = comparisonsIn(pairs, figure).find(({ a, like_for_like }) => a === model && like_for_like);
  return pair && `${pair.a} and ${pair.b}: ${describeComparison(pair)}`;
}

export const hasCleanRate = (rows: Figures[]): boolean => rows.some((row) => typeof row.clean_pass_rate === "number");

export const cleanInterval = ({ clean_pass_rate_ci: range }: Figures): string => rangeText(range);

/** With its interval. */
export function cleanRate(row: Figures): string {
  return typeof row.clean_pass_rate === "number" ? `${percent(row.clean_pass_rate)} (${cleanInterval(row)})` : NOTHING;
}

/** The pairs whose clean pass rates can be compared, each with that test in place of the pass rates'. */
export function cleanComparisons(pairs: Comparison[]): Comparison[] {
  return pairs.flatMap((pair) => (pair.clean ? { ...pair, ...pair.clean } : []));
}

/** How a row's clean pass rate stands to that of the next row that it can be compared with. */
export function describeCleanLead(pairs: Comparison[], model: string): string | undefined {
  const pair = cleanComparisons(pairs).find(({ a, like_for_like }) => a === model && like_for_like);
  return pair && `${pair.a} and ${pair.b}: ${describeComparison(pair)}`;
}

export function coverageText(coverage: Coverage | null | undefined): string {
  return coverage ? `${percent(coverage.lines)} of lines, ${percent(coverage.branches)} of branches` : NOTHING;
}
