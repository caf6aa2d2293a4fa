import { expect, test } from "vitest";
import type { LeaderboardRow } from "../../src/domain/report.ts";
import { findTradeOffs } from "../../src/report/page/trade-offs.ts";
import { reportOf, runOf, withResults } from "../support/lettered-runs.ts";

function row(model: string, passed: number, cost: number | null, { group = 1, scripted = false, rank = 1 } = {}) {
  return {
    model,
    group,
    rank,
    pass_rate: passed / 10,
    cost_per_trial_usd: cost,
    provenance: { scripted },
  } as LeaderboardRow;
}
const best = (...rows: LeaderboardRow[]) => findTradeOffs(rows).flatMap((point) => (point.best ? point.row.model : []));

test("a row is beaten by an equal rate for less, or by a higher rate for the same, but not by its twin", () => {
  expect(best(row("a", 5, 1), row("twin", 5, 1), row("dearer", 5, 2), row("worse", 4, 1))).toEqual(["a", "twin"]);
});

test("cost is for one trial, so more samples do not make a model dear", () => {
  const once = withResults(runOf("r1", { once: "1t" }), () => ({ cost_usd: 0.6 }));
  expect(best(...reportOf(once, runOf("r2", { sampled: "1t 1t 1t" })).leaderboard)).toEqual(["sampled"]);
});

test("a row with no rank is no best trade-off, and beats none", () => {
  expect(best(row("gave up", 10, 1, { rank: null }), row("finished", 5, 2))).toEqual(["finished"]);
});

test("rows that ran under different conditions do not beat each other", () => {
  expect(best(row("easy", 9, 1), row("hard", 2, 3, { group: 2 }))).toEqual(["easy", "hard"]);
});

test("a free model counts, but not a replay, an unknown cost or a row that passed nothing", () => {
  const others = [
    row("replay", 10, 0, { scripted: true }),
    row("unknown", 10, null),
    { ...row("none", 0, 1), pass_rate: null },
  ];
  expect(best(...others, row("local", 3, 0), row("paid", 8, 1))).toEqual(["local", "paid"]);
  expect(best(row("useless", 0, 0), row("paid", 8, 1))).toEqual(["paid"]);
});
