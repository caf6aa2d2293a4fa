import { expect, test } from "vitest";
import { groupBy } from "../../src/domain/lists.ts";
import type { RunTrials } from "../../src/report/stats/rows.ts";
import { headlineColumns } from "../../src/report/words/headline.ts";
import { describeLeader } from "../../src/report/words/lead.ts";
import { reportOf, runOf, withResults } from "../support/lettered-runs.ts";
import { FINDINGS, type Port, portedRun } from "../support/ported-runs.ts";

const times = (count: number, port: Port): Port[] => Array(count).fill(port);
const WRONG = { score: FINDINGS.diverges };
const buildOnly = runOf("r", { a: "11", b: "1b" }, ({ settings }) => void (settings.skipTests = true));

function sentences(...runs: RunTrials[]): string[] {
  const report = reportOf(...runs);
  return [...groupBy(report.leaderboard, ({ group }) => group).values()].map((rows) => describeLeader(report, rows));
}

test.each<[string, RunTrials, string]>([
  [
    "a clear lead",
    portedRun({ a: times(8, {}), b: times(8, { share: 0.5 }) }),
    "a leads, with a port score of 1.00 (95% interval 0.63–1.00) on 8 programs. Its lead over b (0.50) is unlikely to be chance.",
  ],
  [
    "a lead on few programs, however many samples they have",
    runOf("r", { a: "11 11 11 11", b: "tt tt tt tt" }),
    "a leads, with a pass rate of 100% (95% interval 16–100%) on 2 programs, 4 samples each. Its lead over b (0%) could be chance.",
  ],
  [
    "a lead that is clear over the second but not over the third",
    portedRun({ a: times(10, {}), b: times(10, { share: 0.9 }), c: [...times(8, {}), WRONG, WRONG] }),
    "a leads, with a port score of 1.00 (95% interval 0.69–1.00) on 10 programs. Its lead over b (0.90) is unlikely to be chance, but that over c (0.80) could be.",
  ],
  [
    "a tie",
    runOf("r", { a: "1t", b: "t1", c: "tt" }),
    "a and b are level at the top, with a pass rate of 50% (95% interval 1–99%) on 2 programs.",
  ],
  ["one row", runOf("r", { a: "1t" }), "a has a pass rate of 50% (95% interval 1–99%) on 2 programs."],
  [
    "one program",
    portedRun({ a: times(3, {}), b: times(3, WRONG) }, { samples: 3 }),
    "a scores highest, with a port score of 1.00 on 1 program, 3 samples. One program cannot show which is better in general.",
  ],
  [
    "scores that are all zero",
    portedRun({ a: times(2, WRONG), b: times(2, { passed: 1 }) }),
    "No ranked model has a port score above 0 on 2 programs. a is listed first for its pass rate of 100%. Its lead over b (0%) could be chance.",
  ],
  [
    "no pass at all",
    runOf("r", { a: "bb", b: "tt" }),
    "No ranked model has a pass rate above 0% on 2 programs. b is listed first only for passing more vectors.",
  ],
  [
    "a row with no rank",
    runOf("r", { a: "1p", b: "1t" }),
    "b has a pass rate of 50% (95% interval 1–99%) on 2 programs. This leaves out a, which has no rank.",
  ],
  ["no row with a rank", runOf("r", { a: "1p", b: "e1" }), "No model has a rank, since some trials have no verdict."],
  [
    "a pass that awaits measuring",
    portedRun({ a: [{}, { score: FINDINGS.ourFault }] }),
    "a has no final score, since some passes are not yet measured.",
  ],
  ["no verdict", runOf("r", { a: "ps" }), "No trial has a verdict."],
  [
    "a run that only builds",
    buildOnly,
    "a leads, with a build rate of 100% (95% interval 16–100%) on 2 programs. Its lead over b (50%) could be chance.",
  ],
])("the opening sentence does not overstate %s", (_, run, sentence) => {
  expect(sentences(run)).toEqual([sentence]);
});

test("rows that ran differently are never set against each other", () => {
  const other = runOf("r2", { b: "tt" }, ({ settings }) => void (settings.maxAttempts = 9));
  expect(sentences(runOf("r1", { a: "11" }), other)).toEqual([
    expect.stringMatching(/^a has a pass rate of 100%/),
    expect.stringMatching(/^b has a pass rate of 0%/),
  ]);
});

const timed = withResults(portedRun({ a: [{}, {}] }), () => ({ speed: { time_ratio: 0.5, memory_ratio: 1 } }));

test.each<[string, RunTrials, string]>([
  ["no new inputs", runOf("r", { a: "11", b: "1t" }), "# 1|Model a|Builds 100%|Passes 100% (16–100%)|Cost $1.00"],
  ["only builds", buildOnly, "# 1|Model a (build only)|Builds 100% (16–100%)|Cost $1.00"],
  [
    "one free row",
    timed,
    "Model a|Builds 100%|Passes 100%|Verified 100%|Port score 1.00 (0.16–1.00)|Speed vs C 2× faster",
  ],
  ["one program", portedRun({ a: [{}] }), "Model a|Builds 100%|Passes 100%|Verified 100%|Port score 1.00"],
])("with %s, the one table has only the columns that apply", (_, run, cells) => {
  const { leaderboard: rows } = reportOf(run);
  expect(headlineColumns(rows).map(({ title, cell }) => `${title} ${cell(rows[0])}`)).toEqual(cells.split("|"));
});
