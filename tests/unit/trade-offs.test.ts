import { expect, test } from "vitest";
import { tradeOffsOf } from "../../src/client/report/html/trade-offs.ts";
import type { LeaderboardRow } from "../../src/domain/report.ts";

const row = (model: string, passed: number, cost: number | null, { trials = 10, group = 1, scripted = false } = {}) =>
  ({
    ...{ model, group, cost_usd: cost, provenance: { scripted } },
    ...{ success_count: passed, failed_count: trials - passed, pass_rate: trials > 0 ? passed / trials : null },
  }) as LeaderboardRow;
const best = (...rows: LeaderboardRow[]) => tradeOffsOf(rows).flatMap((point) => (point.best ? point.row.model : []));

test("a row is beaten by an equal rate for less, or by a higher rate for the same, but not by its twin", () => {
  expect(best(row("a", 5, 1), row("twin", 5, 1), row("dearer", 5, 2), row("worse", 4, 1))).toEqual(["a", "twin"]);
});

test("cost is for one trial, so more samples do not make a model dear", () => {
  expect(best(row("sampled", 50, 5, { trials: 100 }), row("once", 5, 1))).toEqual(["sampled"]);
});

test("rows that ran under different conditions do not beat each other", () => {
  expect(best(row("easy", 9, 1), row("hard", 2, 3, { group: 2 }))).toEqual(["easy", "hard"]);
});

test("a free model counts, but not a replay, an unknown cost or a row that passed nothing", () => {
  const others = [row("replay", 10, 0, { scripted: true }), row("unknown", 10, null), row("none", 0, 1, { trials: 0 })];
  expect(best(...others, row("local", 3, 0), row("paid", 8, 1))).toEqual(["local", "paid"]);
  expect(best(row("useless", 0, 0), row("paid", 8, 1))).toEqual(["paid"]);
});
