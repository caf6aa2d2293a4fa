import { parse as parseCsv } from "csv-parse/sync";
import { expect, test } from "vitest";
import { terminalLeaderboard } from "../../src/client/cli/terminal/leaderboard.ts";
import { TEXTS } from "../support/report-texts.ts";
import { buildReport } from "../../src/report/report.ts";
import { runOf, withResults } from "../support/lettered-runs.ts";

const SAVINGS: Record<string, number | null> = { saves: 0.75, loses: -0.125, unpriced: null };
const RUN = runOf("r", { saves: "11", loses: "11", unpriced: "11", none: "11" });

test("each form shows a saving, a loss and an unknown one", () => {
  const use = (model: string) => ({ cached_tokens: 3000, cache_write_tokens: 1000, cache_saving_usd: SAVINGS[model] });
  const full = buildReport([withResults(RUN, ({ model }) => model in SAVINGS && use(model))]);
  const rows = Object.fromEntries(full.report.leaderboard.map((row) => [row.model, row]));
  expect(rows.saves).toMatchObject({ cached_tokens: 6000, cache_write_tokens: 2000, cache_saving_usd: 1.5 });
  expect(rows.none).not.toHaveProperty("cache_saving_usd");

  for (const [model, shown] of Object.entries({ saves: "$1.50", loses: "-$0.25", unpriced: "unknown" })) {
    const line = TEXTS.markdown(full)
      .split("\n")
      .find((text) => text.includes(model) && text.includes("6,000"));
    expect(line).toContain(`| ${shown}`);
    expect(TEXTS.junit(full)).toContain(`name="cache_saving" value="${shown}"`);
  }
  const lines = parseCsv<Record<string, string>>(TEXTS.csv(full), { columns: true });
  expect(lines.find(({ model }) => model === "loses")).toMatchObject({
    cached_tokens: "3000",
    cache_saving_usd: "-0.125",
  });
});

test("a run that used no cache has no column for one", () => {
  const full = buildReport([RUN]);
  expect(TEXTS.markdown(full)).not.toContain("Read from cache");
  expect(terminalLeaderboard(full.report) + TEXTS.junit(full) + TEXTS.json(full)).not.toContain("cache");
});
