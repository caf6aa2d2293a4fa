import { parse as parseCsv } from "csv-parse/sync";
import { expect, test } from "vitest";
import type { Metrics } from "../../src/domain/measures/schemas.ts";
import { TEXTS } from "../support/report-texts.ts";
import { gradingStory } from "../../src/report/show/grading.ts";
import { buildReport } from "../../src/report/report.ts";
import { reportOf, runOf, withResults } from "../support/lettered-runs.ts";

const METRICS: Record<string, Metrics> = {
  p0: { depth: { value: 10 } },
  p1: { depth: { value: 15 } },
  p2: { depth: { value: null, not_measured: "no luck" } },
};
const run = withResults(runOf("r", { a: "111t" }), ({ program }) => ({ metrics: METRICS[program] }));

test("a metric is averaged over the passes that have it", () => {
  expect(reportOf(run).leaderboard[0].metrics).toEqual({ depth: { mean: 12.5, count: 2 } });
  expect(reportOf(runOf("r", { a: "111t" })).leaderboard[0]).not.toHaveProperty("metrics");
});

test("a ratio's mean is geometric, and is in the Markdown and among the terms", () => {
  const ratios: Record<string, number> = { p0: 0.5, p1: 8 };
  const counted = withResults(runOf("r", { a: "11" }), ({ program }) => ({
    metrics: { instruction_ratio: { value: ratios[program] } },
  }));
  expect(reportOf(counted).leaderboard[0].metrics).toEqual({
    instruction_ratio: { mean: expect.closeTo(2), count: 2 },
  });
  expect(TEXTS.markdown(buildReport([counted]))).toMatch(/\| 2 \(n=2\) [^]*instruction_ratio.*geometric mean/);
});

test("a metric reaches the text forms of the report, with the reason where it is missing", () => {
  const fullReport = buildReport([run]);
  expect(TEXTS.markdown(fullReport)).toMatch(/\| depth +\|[^]*12\.5 \(n=2\)[^]*in 1 of 3 passes: depth \(no luck/);
  expect(TEXTS.junit(fullReport)).toMatch(/"depth" value="12.5 \(n=2\)"[^]*"depth" value="not measured: no luck"/);
  expect(parseCsv(TEXTS.csv(fullReport), { columns: true })).toMatchObject([
    { depth: "10" },
    { depth: "15" },
    { depth: "", not_measured: expect.stringContaining("depth: no luck") },
    { depth: "" },
  ]);
  const attempt = { round: 1, attempt: 1, score: { findings: [], metrics: METRICS.p0 } };
  expect(gradingStory(attempt).join("\n")).toMatch(/\| depth +\| 10 +\|/);
});
