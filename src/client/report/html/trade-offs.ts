import type { LeaderboardRow } from "../../../domain/report.ts";

export interface TradeOff {
  row: LeaderboardRow;
  /** For one trial with a verdict, so that rows with different numbers of samples compare. */
  usd: number;
  rate: number;
  /** No row that ran alike is at least as good in both cost and pass rate, and better in one. */
  best: boolean;
}

/** Cheapest first. Replies from files cost nothing here, which says nothing of what it cost to make them. */
export function tradeOffsOf(rows: LeaderboardRow[]): TradeOff[] {
  const priced = rows.flatMap((row) => {
    const { cost_usd: cost, pass_rate: rate } = row;
    if (cost === null || rate === null || (row.provenance.scripted && cost === 0)) return [];
    return { row, rate, usd: cost / (row.success_count + row.failed_count) };
  });
  const isBest = ({ row, usd, rate }: (typeof priced)[number]) =>
    rate > 0 &&
    !priced.some(
      (other) =>
        other.row.group === row.group &&
        other.usd <= usd &&
        other.rate >= rate &&
        (other.usd < usd || other.rate > rate),
    );
  return priced.map((point) => ({ ...point, best: isBest(point) })).sort((a, b) => a.usd - b.usd);
}
