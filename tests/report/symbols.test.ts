import { expect, test } from "vitest";
import { toFacts } from "../../src/report/page/trial-facts.ts";
import { buildReport } from "../../src/report/report.ts";
import { runOf, withResults } from "../support/lettered-runs.ts";
import { shownVerdict, TEXTS } from "../support/report-texts.ts";

const symbols = { missing: ["gone", "lost"], unreached: ["idle"] };
const lacking = buildReport([withResults(runOf("r", { a: "t" }), () => ({ failure_kind: "interface", symbols }))]);
const print = (format: "markdown" | "csv" | "junit", report = lacking) => TEXTS[format](report);

test("every form of the report names missing symbols and unreached functions", () => {
  expect(print("markdown")).toMatch(/It lacks 2 public symbols: gone, lost[^]*Unreached functions of x\/p0: idle/);
  expect(print("csv")).toMatch(/,symbols_missing,symbols_unreached\n.*,interface,.*,gone; lost,idle\n/);
  expect(print("junit")).toMatch(/"symbols_missing" value="gone; lost"[^]*value="idle"[^]*<failure type="interface"/);
  const [result] = lacking.report.results;
  expect(shownVerdict(result)).toContain("Missing symbols: gone, lost\n- Unreached functions: idle");
  expect(toFacts(result).symbols).toEqual({ "Missing symbols": "gone, lost", "Unreached functions": "idle" });
});

test("a run with no drop-in library says nothing of symbols", () => {
  const report = buildReport([runOf("r", { a: "t" })]);
  for (const format of ["markdown", "csv", "junit"] as const) expect(print(format, report)).not.toMatch(/symbols/i);
});
