import { parse as parseCsv } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { terminalLeaderboard } from "../../src/client/cli/terminal/leaderboard.ts";
import { behavesRung } from "../../src/domain/measures/port.ts";
import { TEXTS } from "../support/report-texts.ts";
import { buildReport } from "../../src/report/report.ts";
import { listCaveats } from "../../src/report/words/caveats.ts";
import { reportOf, runOf, shardOf, withResults } from "../support/lettered-runs.ts";

const X86 = "rustc 1.95.0, libc 0.2.191, x86_64-unknown-linux-gnu";
const builtIn =
  (sandbox, toolchain = X86) =>
  (result) =>
    result.built && { sandbox, toolchain };

describe("every program weighs the same", () => {
  const whole = runOf("r1", { a: "111t", b: "ttt2" });
  const more = shardOf(runOf("r2", { b: Array(20).fill("ttt2").join(" ") }), "r2", ({ program }) => program === "p3");

  test("twenty more samples of a model's one success do not put it first", () => {
    expect(reportOf(whole, more).leaderboard).toMatchObject([
      { model: "a", rank: 1, pass_rate: 0.75 },
      { model: "b", rank: 2, pass_rate: expect.closeTo(0.25, 12), success_count: 21 },
    ]);
  });

  test("ties are exact, whatever fractions add up to them", () => {
    const tied = reportOf(runOf("r1", { a: "11t 1tt 1tt" }), runOf("r2", { b: "1t1 1t1 t1t t1t 1tt 1tt" }));
    expect(tied.leaderboard.map(({ rank }) => rank)).toEqual([1, 1]);
  });
});

describe("a row that lacks verdicts", () => {
  test("has no rank when it skipped programs that another row has, and stands last", () => {
    const fullReport = buildReport([runOf("r", { baseline: "sss1", model: "11tt" })]);
    expect(fullReport.report.leaderboard).toMatchObject([
      { model: "model", rank: 1, pass_rate_bounds: null },
      { model: "baseline", rank: null, pass_rate: 1, pass_rate_bounds: [0.25, 1], missing_programs: 3 },
    ]);
    expect(TEXTS.markdown(fullReport)).toMatch(
      /\| - +\| baseline \(lacks 3 programs\) [^]* could end at: baseline 25% to 100%/,
    );
    expect(terminalLeaderboard(fullReport.report)).toMatch(
      /- +baseline \(lacks 3 programs\) [^]* could end at: baseline 25% to 100%/,
    );
    expect(TEXTS.junit(fullReport)).toContain('name="pass_rate_bounds" value="25% to 100%"');
    expect(parseCsv(TEXTS.csv(fullReport), { columns: true })[0]).toMatchObject({
      rank: "",
      pass_rate_at_least: "0.25",
      pass_rate_at_most: "1",
    });
  });

  test.each(["e", "p", "s"])("has no rank when one sample is %s", (letter) => {
    const [, last] = reportOf(runOf("r", { a: `1${letter} 1t`, b: "tt tt" })).leaderboard;
    expect(last).toMatchObject({ model: "a", rank: null, pass_rate_bounds: [0.5, 0.75] });
  });

  test("is not one that skipped only what every row skipped", () => {
    expect(reportOf(runOf("r", { a: "s1", b: "st" })).leaderboard).toMatchObject([{ rank: 1 }, { rank: 2 }]);
  });

  test("gains no rank by being graded again", () => {
    const regrade = withResults(runOf("r", { a: "1s" }), ({ status }) => ({
      earlier: { status: status === "skipped" ? "error" : status },
    }));
    expect(reportOf(regrade).leaderboard).toMatchObject([{ rank: null, pass_rate_bounds: [0.5, 1] }]);
  });

  test("is not one whose command ran out of time: those trials have failed", () => {
    expect(reportOf(runOf("r", { slow: "1ooo", other: "11tt" })).leaderboard).toMatchObject([
      { model: "other", rank: 1 },
      { model: "slow", rank: 2, pass_rate: 0.25, failure_kinds: { timeout: 3 } },
    ]);
  });
});

describe("conditions", () => {
  test("a shard in which nothing was built joins the other", () => {
    const whole = withResults(runOf("r", { a: "1tbb" }), builtIn("docker"));
    const shards = ["x", "y"].map((name) => shardOf(whole, name, ({ collection }) => collection === name));
    expect(reportOf(...shards)).toMatchObject({
      differences: [],
      leaderboard: [{ model: "a", rank: 1, pass_rate: 0.25, provenance: { toolchains: [X86], unknown: [] } }],
    });
  });

  test("the regrades of two shards are one row", () => {
    const shards = ["x", "y"].map((name) => {
      const regrade = runOf("r", { a: "1tbb" }, (manifest) => void (manifest.regradeOf = { name, verdicts: {} }));
      return shardOf(regrade, name, ({ collection }) => collection === name);
    });
    expect(reportOf(...shards).leaderboard).toMatchObject([{ pass_rate: 0.25, provenance: { regrade_of: "x, y" } }]);
  });

  test.each([
    [["sandboxes"], builtIn("host")],
    [["toolchains", "processors"], builtIn("docker", X86.replace("x86_64", "aarch64"))],
  ])("rows that differ in %s are not ranked together", (differences, change) => {
    const runs = [
      withResults(runOf("r1", { a: "1t" }), builtIn("docker")),
      withResults(runOf("r2", { b: "11" }), change),
    ];
    expect(reportOf(...runs)).toMatchObject({ differences, comparisons: [{ like_for_like: false }] });
  });

  test("a run on arm64 says so even alone", () => {
    const caveatsOn = (toolchain: string) =>
      listCaveats(reportOf(withResults(runOf("r1", { a: "1t" }), builtIn("docker", toolchain)))).join("\n");
    expect(caveatsOn(X86.replace("x86_64", "aarch64"))).toContain("Graded on aarch64");
    expect(caveatsOn(X86)).not.toContain("Graded on");
  });

  test("a row that built nothing stays with the rows of its own run", () => {
    const runs = [
      withResults(runOf("r1", { a: "1t" }), builtIn("docker")),
      withResults(runOf("r2", { b: "11", c: "bb" }), builtIn("host")),
    ];
    expect(reportOf(...runs).leaderboard.map(({ model, group }) => `${model} ${group}`)).toEqual(["a 1", "b 2", "c 2"]);
  });

  test("one that an earlier release did not record splits no group, and is named as unknown", () => {
    const old = runOf("r1", { a: "1t" }, (manifest) => void (manifest.graderRules = null));
    const runs = [withResults(old, builtIn(undefined)), withResults(runOf("r2", { b: "11" }), builtIn("host"))];
    const fullReport = buildReport(runs);
    expect(fullReport.report.leaderboard).toMatchObject([
      { model: "b", rank: 1, provenance: { unknown: [] } },
      { model: "a", rank: 2, provenance: { unknown: ["grader_rules", "sandboxes"] } },
    ]);
    expect(TEXTS.markdown(fullReport)).toMatch(
      /Unknown, since .*: grader's rules, sandbox[^]*sandbox \(host; unknown\)/,
    );
  });

  test("a regrade says how many trials it failed before their attempts were used up", () => {
    const turned = withResults(runOf("r", { a: "1ttt" }), ({ program }) => ({
      earlier: { status: program === "p3" ? "failed" : "success" },
      attempts: program === "p2" ? 2 : 1,
    }));
    expect(listCaveats(reportOf(turned))).toEqual([expect.stringContaining("never got to use: 1.")]);
  });

  test("the warning of mixed conditions has no markup, which every format would print as it is", () => {
    const mixed = withResults(runOf("r", { a: "11" }), ({ program }) => ({
      sandbox: program === "p0" ? "docker" : "host",
    }));
    expect(listCaveats(reportOf(mixed))).toEqual([expect.stringMatching(/^[^`]+ use bench regrade\.$/)]);
  });

  test("a limit that an earlier release overwrote is not shown below the attempts that were used", () => {
    const lowered = runOf("r", { a: "21", b: "11" }, (manifest) => void (manifest.settings.maxAttempts = 1));
    const { leaderboard, differences } = reportOf(lowered);
    expect(leaderboard.map(({ provenance }) => provenance.max_attempts)).toEqual([2, 2]);
    expect(differences).toEqual([]);
  });
});

test("every format gives the trivial programs' count and the pass rate without them", () => {
  const run = withResults(runOf("r", { idle: "111t", real: "t111" }), ({ program }) => ({ trivial: program !== "p3" }));
  const fullReport = buildReport([run]);
  expect(fullReport.report.leaderboard).toMatchObject([
    { model: "idle", pass_rate: 0.75, trivial_count: 3, nontrivial_pass_rate: 0 },
    { model: "real", pass_rate: 0.75, trivial_count: 3, nontrivial_pass_rate: 1 },
  ]);
  expect(listCaveats(fullReport.report)).toEqual([expect.stringContaining("does nothing passes 3 of 4 programs")]);
  for (const text of [TEXTS.markdown(fullReport), terminalLeaderboard(fullReport.report)])
    expect(text).toMatch(/3 of 4 programs\. Pass rates on the non-trivial ones: .*idle 0%/);
  expect(TEXTS.junit(fullReport)).toMatch(
    /"trivial_count" value="3"\/><property name="nontrivial_pass_rate" value="0%"/,
  );
  expect(parseCsv(TEXTS.csv(fullReport), { columns: true })[0]).toMatchObject({
    trivial: "true",
    trivial_count: "3",
    nontrivial_pass_rate: "0",
  });
  expect(TEXTS.markdown(buildReport([runOf("r", { a: "1t" })]))).not.toMatch(/trivial/i);
});

test("means over successes say how many they cover, and pairs are compared on the programs that both passed", () => {
  // The easy program scores 100 for either model, and the hard ones 70.
  const fullReport = buildReport([runOf("r", { strong: "122", weak: "1tt" })]);
  expect(fullReport.report.leaderboard).toMatchObject([
    { model: "strong", idiomaticity: 80, scored_count: 3 },
    { model: "weak", idiomaticity: 100, scored_count: 1 },
  ]);
  expect(fullReport.report.comparisons[0].both_passed).toMatchObject({
    programs: 1,
    idiomaticity: { programs: 1, a: 100, b: 100 },
    fast: { programs: 0, a: null, b: null },
  });
  expect(TEXTS.markdown(fullReport)).toMatch(
    /both passed[^]*\| strong +\| weak .*\| 100 vs 100 \(on 1\)[^]*100 \(n=1\)/,
  );
});

test("with new inputs, no failure behaves better than a success", () => {
  const settings = { ...runOf("r", { a: "1" }).manifest.settings, differential: 200 };
  const vectors = (passed: number, total: number) => ({
    total,
    passed,
    failed: total - passed,
    skipped: 0,
    failures: [],
  });
  const failure = (passed: number, total: number, under = settings) =>
    behavesRung({ status: "failed", built: true, test_vectors: vectors(passed, total) }, under);
  const success = (diverged: number) =>
    behavesRung(
      { status: "success", built: true, test_vectors: vectors(10, 10), differential: { compared: 200, diverged } },
      settings,
    );
  expect([failure(9, 10), failure(9999, 10_000), success(200), success(40), success(0)]).toEqual([
    45, 49.9, 50, 90, 100,
  ]);
  expect(failure(9, 10, { ...settings, differential: 0 })).toBe(90);
});

test("the Markdown report says why trials failed, by kind and by compiler code", () => {
  const markdown = TEXTS.markdown(buildReport([runOf("r", { a: "1tbb" })]));
  expect(markdown).toMatch(/\| Passed \| Did not build \| Failed a vector \|\n.*\n\| a +\| 1\/4 +\| 2 +\| 1 /);
  expect(markdown).toContain("Compiler errors: E0308, types do not match (4 attempts).");
});
