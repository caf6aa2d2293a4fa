import { parse as parseCsv } from "csv-parse/sync";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import MarkdownIt from "markdown-it";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Board } from "../../src/client/cli/terminal/progress.ts";
import { terminalLeaderboard } from "../../src/client/cli/terminal/leaderboard.ts";
import type { Manifest } from "../../src/domain/manifest.ts";
import { TranslationReport } from "../../src/domain/report.ts";
import { shownVerdict, TEXTS } from "../support/report-texts.ts";
import { detailsOfTrial } from "../../src/report/show/details.ts";
import { buildReport } from "../../src/report/report.ts";
import { reportOf, runOf } from "../support/lettered-runs.ts";

test("figures leave out trials with no verdict, but not what they cost", () => {
  const [row] = reportOf(runOf("r", { a: "12tbsep" })).leaderboard;
  expect(row).toMatchObject({
    ...{
      pass_rate: 0.5,
      pass_by_attempt: [0.25, 0.5],
      pass_at_k: { 1: 0.5 },
      build_rate: 0.75,
      vector_pass_rate: 11 / 16,
    },
    ...{ idiomaticity: 85, cost_usd: 3, cost_per_success_usd: 1.5, incomplete: true, error_codes: { E0308: 2 } },
    collections: [
      { collection: "x", pass_rate: 1, incomplete: false },
      { collection: "y", pass_rate: 0, incomplete: true },
    ],
  });
});

test("a model with no verdict has no rate, rank or comparison", () => {
  const report = reportOf(runOf("r", { a: "ps", b: "11" }));
  expect(report.leaderboard).toMatchObject([
    { model: "b", rank: 1 },
    { rank: null, pass_rate: null, pass_rate_ci: null, pass_at_k: {} },
  ]);
  expect(report.comparisons).toEqual([]);
});

test("pairs are tested on the programs that both finished, and the table says when a lead could be chance", () => {
  const fullReport = buildReport([runOf("r", { weak: "tttttttt1", strong: "11111111e", near: "1111tttt1" })]);
  expect(fullReport.report.comparisons).toMatchObject([
    { a: "near", b: "weak", programs: 9, p_value_holm: expect.closeTo(0.25) },
    { a: "near", b: "strong", programs: 8, difference: -0.5, p_value: expect.closeTo(0.125), could_be_chance: true },
    { a: "weak", b: "strong", test: "mcnemar", p_value_holm: expect.closeTo(3 / 128, 9), could_be_chance: false },
  ]);
  expect(TEXTS.markdown(fullReport)).toMatch(/near leads.* over weak \(11%\) could be chance\. This leaves out strong/);
});

test("several samples give pass@k and a permutation test", () => {
  const report = reportOf(runOf("r", { a: "111 11t", b: "1tt t1t" }));
  expect(report.leaderboard[1].pass_at_k).toEqual({ 1: 1 / 3, 2: 2 / 3 });
  expect(report.comparisons).toMatchObject([{ test: "permutation", difference: 0.5, p_value: 0.25 }]);
});

describe("merging runs", () => {
  test("like runs are ranked together, and one model's trials are further samples", () => {
    const first = runOf("r1", { a: "1t" });
    const report = reportOf(first, runOf("r2", { a: "11", b: "tt" }), first);
    expect(report.leaderboard).toMatchObject([
      { model: "a", pass_rate: 0.75, pass_at_k: { 2: 1 } },
      { model: "b", rank: 2 },
    ]);
    expect(report.differences).toEqual([]);
  });

  test.each<[string, (manifest: Manifest) => void]>([
    ["max_attempts,attempt_limits", (manifest) => void (manifest.settings.maxAttempts = 9)],
    ["skip_tests", (manifest) => void (manifest.settings.skipTests = true)],
    ["project", (manifest) => void (manifest.settings.project = true)],
    ["crates", (manifest) => void (manifest.settings.crates = ["regex"])],
    ["safe_only", (manifest) => void (manifest.settings.safeOnly = true)],
    ["packages", (manifest) => void (manifest.settings.packages = ["bison"])],
    ["prompts_hash", (manifest) => void (manifest.promptsHash = "other")],
    ["caps", (manifest) => void (manifest.settings.caps.memoryMb = 256)],
    ["grader_rules", (manifest) => void (manifest.graderRules = 1000)],
    ["corpus_hash", (manifest) => void (manifest.programs[0].hash = "edited")],
  ])("runs that differ in %s say so, and are neither pooled nor ranked together", (what, change) => {
    const runs = [runOf("r1", { a: "1t" }), runOf("r2", { a: "11" }, change)];
    const report = reportOf(...runs);
    expect(report.differences).toEqual(what.split(","));
    expect(report.leaderboard).toMatchObject([
      { model: "a (r1)", group: 1, rank: 1 },
      { model: "a (r2)", group: 2, rank: 1 },
    ]);
    expect(report.comparisons).toMatchObject([{ like_for_like: false }]);
    expect(TEXTS.markdown(buildReport(runs))).toMatch(/## Group 2[^]*These runs differ in/);
  });

  test("a regrade is not a further sample of its run", () => {
    const regrade = runOf("r2", { a: "1t" }, (manifest) => void (manifest.regradeOf = { name: "r1", verdicts: {} }));
    expect(reportOf(runOf("r1", { a: "1t" }), regrade).leaderboard).toHaveLength(2);
  });
});

describe("hostile text stays text", () => {
  const TEXT = '=1+1|<img src=x onerror=a()>\n# [a](http://x.test) `*b*` "&amp;]]>\u001b[2J\u0000\u202e';
  const run = runOf("r", { [TEXT]: "ts" }, (manifest) => void (manifest.programs[0].name = TEXT));
  run.trials[0].result.last_build_error = run.trials[1].result.skip_reason = TEXT;
  const fullReport = buildReport([run]);
  const reply = { response: { content: `\`\`\`\n${TEXT}` }, secs: 0, costUsd: 0 };
  const everything = { code: true, prompts: true, steps: true, grading: true };
  const details = detailsOfTrial([{ round: 1, attempt: 1, reply }], [], everything);
  const story = [...run.trials.map(({ result }) => shownVerdict(result)), ...details].join("\n\n");

  test("in Markdown", () => {
    const html = new MarkdownIt({ html: true, linkify: true }).render(TEXTS.markdown(fullReport) + story);
    expect(html).not.toMatch(/<(img|a|em)\b/);
    expect(html).toContain("<td>x/=1+1|&lt;img src=x onerror=a()&gt; # [a](http://x.test) `*b*` &quot;&amp;amp;]]&gt;");
  });

  test("in a spreadsheet", () => {
    const [row] = parseCsv<Record<string, string>>(TEXTS.csv(fullReport), { columns: true });
    expect([row.program.slice(0, 6), row.model.slice(0, 6), row.status]).toEqual(["'=1+1|", "'=1+1|", "failed"]);
  });

  test("in JUnit's XML", () => {
    const xml = TEXTS.junit(fullReport);
    expect(XMLValidator.validate(xml)).toBe(true);
    const { testsuite } = new XMLParser({ ignoreAttributes: false, htmlEntities: true }).parse(xml).testsuites;
    expect(testsuite).toMatchObject({ "@_tests": "2", "@_failures": "1", "@_skipped": "1" });
    expect(testsuite.testcase[0].failure["#text"]).toContain("<img src=x");
  });

  test("in the terminal", () => {
    const all = [TEXTS.markdown, TEXTS.csv, TEXTS.junit, TEXTS.json].map((format) => format(fullReport));
    const text = [...all, story, terminalLeaderboard(fullReport.report)].join();
    expect(["\u001b", "\u0000", "\u202e"].filter((control) => text.includes(control))).toEqual([]);
  });
});

test("the published schema is the report's own", async () => {
  const schema = z.toJSONSchema(TranslationReport, { io: "input" });
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot("../../docs/report.schema.json");
});

test("the live view counts what each model is doing, and spending once", () => {
  const results = runOf("r", { a: "1ppp" }).trials.map(({ result }) => result);
  const board = new Board(results, 0);
  board.apply({ ...results[1], type: "step_started", step: "translate" });
  board.apply({ ...results[1], type: "step_waiting", step: "translate", reason: "429", secs: 1 });
  board.apply({ ...results[2], type: "step_started", step: "build" });
  board.apply({ ...results[3], type: "step_started", step: "score" });
  board.apply({ type: "trial_ended", result: { ...results[3], status: "success", cost_usd: 0.75 } });
  expect(board.standings(10_000)).toEqual([
    { model: "a", total: 4, done: 2, passing: 2, calling: 0, building: 1, waiting: 1, spent: 2.25, secsLeft: 20 },
  ]);
});
