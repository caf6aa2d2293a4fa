import type { LeaderboardRow } from "../../domain/report.ts";
import { HEADLINE_FIGURES, sharedRankingFigure } from "../stats/headline-figures.ts";

export interface TradeOff {
  row: LeaderboardRow;
  /** For one trial with a verdict, so that rows with different numbers of samples compare. */
  usd: number;
  /** The figure that ranks. */
  rate: number;
  /** It has a rank, and no ranked row that ran alike is at least as good in both cost and rate, and better in one. */
  best: boolean;
}

/** Cheapest first. Replies from files cost nothing here, which says nothing of what it cost to make them. */
export function findTradeOffs(rows: LeaderboardRow[]): TradeOff[] {
  const { ofRow } = HEADLINE_FIGURES[sharedRankingFigure(rows)];
  const priced = rows.flatMap((row) => {
    const [usd, rate] = [row.cost_per_trial_usd, ofRow(row)];
    return usd === null || rate === null || (row.provenance.scripted && usd === 0) ? [] : { row, rate, usd };
  });
  const isBest = ({ row, usd, rate }: (typeof priced)[number]) =>
    row.rank !== null &&
    rate > 0 &&
    !priced.some(
      (other) =>
        other.row.rank !== null &&
        other.row.group === row.group &&
        other.usd <= usd &&
        other.rate >= rate &&
        (other.usd < usd || other.rate > rate),
    );
  return priced.map((point) => ({ ...point, best: isBest(point) })).sort((a, b) => a.usd - b.usd);
}
