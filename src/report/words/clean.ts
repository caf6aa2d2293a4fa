/** The words for the clean pass rate, and for the coverage of the C. The page's browser code uses them too. */
import type { Coverage } from "../../domain/measures/coverage.ts";
import type { Comparison, Figures } from "../../domain/report.ts";
import { NOTHING, percent, rangeText, readingOf } from "./wording.ts";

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
export function cleanReadingOf(pairs: Comparison[], model: string): string | undefined {
  const pair = cleanComparisons(pairs).find(({ a, like_for_like }) => a === model && like_for_like);
  return pair && `${pair.a} and ${pair.b}: ${readingOf(pair)}`;
}

export function coverageText(coverage: Coverage | null | undefined): string {
  return coverage ? `${percent(coverage.lines)} of lines, ${percent(coverage.branches)} of branches` : NOTHING;
}
