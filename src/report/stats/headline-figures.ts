/** The figures that have an interval and a paired test, and the order of those that rank. The page's browser code uses this too. */
import type { Comparison, Figures, LeaderboardRow } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import type { RankBy } from "../../domain/settings.ts";

export type HeadlineFigure = RankBy | "clean";

interface FigureAccess {
  name: string;
  title: string;
  /** From 0 to 1. Undefined if the run did not ask for it, and null if measuring it failed. */
  ofTrial: (trial: TranslationResult) => number | null | undefined;
  ofRow: (row: Figures) => number | null;
  interval: (row: Figures) => [number, number] | null;
  test: (pair: Comparison) => Comparison["clean"];
}

export const HEADLINE_FIGURES: Record<HeadlineFigure, FigureAccess> = {
  port: {
    name: "port score",
    title: "Port score",
    ofTrial: ({ port_score }) => port_score,
    ofRow: (row) => row.port_score ?? null,
    interval: (row) => row.port_score_ci ?? null,
    test: (pair) => pair.port_score,
  },
  verified: {
    name: "verified rate",
    title: "Verified",
    ofTrial: ({ verified }) => (typeof verified === "boolean" ? Number(verified) : verified),
    ofRow: (row) => row.verified_rate ?? null,
    interval: (row) => row.verified_rate_ci ?? null,
    test: (pair) => pair.verified,
  },
  pass: {
    name: "pass rate",
    title: "Pass rate",
    ofTrial: ({ status }) => Number(status === "success"),
    ofRow: (row) => row.pass_rate,
    interval: (row) => row.pass_rate_ci,
    test: (pair) => pair,
  },
  clean: {
    name: "clean pass rate",
    title: "Clean",
    ofTrial: ({ clean }) => (clean === undefined ? undefined : Number(clean)),
    ofRow: (row) => row.clean_pass_rate ?? null,
    interval: (row) => row.clean_pass_rate_ci ?? null,
    test: (pair) => pair.clean,
  },
};

/** Each decides only between rows that are equal in those before it. The share of vectors passed comes after all. */
export function rankingOrder(first: RankBy): RankBy[] {
  const usual: RankBy[] = ["port", "verified", "pass"];
  return [first, ...usual.filter((figure) => figure !== first)];
}

/** The figure that ranks these rows. Of groups that are ranked by different ones, all have the pass rate. */
export function sharedRankingFigure(rows: LeaderboardRow[]): RankBy {
  const first = rows[0]?.ranked_by ?? "pass";
  return rows.every(({ ranked_by }) => ranked_by === first) ? first : "pass";
}

/** Whether all these trials, which have verdicts, were asked for the figure. */
export function allHave(judged: TranslationResult[], figure: HeadlineFigure): boolean {
  if (judged.some((trial) => HEADLINE_FIGURES[figure].ofTrial(trial) === undefined)) return false;
  if (figure !== "clean") return true;
  // Where no pass could be compared with the C, a clean rate of 0% would mislead.
  return !judged.some(({ status }) => status === "success") || judged.some(({ differential }) => differential);
}

/** Sums of fractions that are equal may differ in their last digits. */
const ROUNDING = 1e-12;
export const gap = (a: number, b: number): number => (Math.abs(a - b) > ROUNDING ? a - b : 0);

/**
 * Intervals and tests count programs, so on one they say nothing. pass@k goes up to the fewest samples of any program,
 * and only a lone program has all the trials.
 */
export const isOnOneProgram = (row: Figures): boolean => String(row.success_count + row.failed_count) in row.pass_at_k;
