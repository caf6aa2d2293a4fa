/** Two rows side by side in words, for every form of the report. */
import type { Comparison, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { gap, HEADLINE_FIGURES, type HeadlineFigure, rankingOrder } from "../stats/headline-figures.ts";
import { NOTHING } from "./numbers.ts";

export function describeComparison({ a, b, difference, could_be_chance, like_for_like }: Comparison): string {
  const [leader, points] = [difference > 0 ? a : b, Number((100 * Math.abs(difference)).toFixed(1))];
  const lead = `${leader} leads by ${points} points, which ${could_be_chance ? "could be chance" : "is unlikely to be chance"}`;
  return `${difference === 0 ? "level" : lead}${like_for_like ? "" : "; the conditions differ"}`;
}

/** The pairs that can be compared in a figure, each with that test in place of the pass rates'. */
export function comparisonsIn(pairs: Comparison[], figure: HeadlineFigure): Comparison[] {
  return pairs.flatMap((pair) => {
    const test = HEADLINE_FIGURES[figure].test(pair);
    return test ? { ...pair, ...test } : [];
  });
}

/** How a row's figure stands to that of the next row that it can be compared with. */
export function describeLeadIn(pairs: Comparison[], figure: HeadlineFigure, model: string): string | undefined {
  const pair = comparisonsIn(pairs, figure).find(({ a, like_for_like }) => a === model && like_for_like);
  return pair && `${pair.a} and ${pair.b}: ${describeComparison(pair)}`;
}

/** How a row stands to the next of its group, in the figure that puts it ahead. */
export function describeLead({ leaderboard, comparisons }: TranslationReport, row: LeaderboardRow): string {
  const next = leaderboard[leaderboard.indexOf(row) + 1];
  const pair = comparisons.find(({ a, b, like_for_like }) => a === row.model && b === next?.model && like_for_like);
  if (!pair || !next || next.rank === null) return NOTHING;
  if (next.rank === row.rank) return "level";
  const figures = rankingOrder(row.ranked_by ?? "pass").map((figure) => HEADLINE_FIGURES[figure]);
  const deciding = figures.find(({ ofRow, test }) => test(pair) && gap(ofRow(row) ?? 0, ofRow(next) ?? 0) !== 0);
  const test = deciding?.test(pair);
  if (!deciding || !test) return "only in vectors passed";
  if (test.difference <= 0) return test.difference === 0 ? "level" : "behind on shared programs";
  const reading = test.could_be_chance ? "could be chance" : "unlikely to be chance";
  return deciding === figures[0] ? reading : `in ${deciding.name}: ${reading}`;
}
