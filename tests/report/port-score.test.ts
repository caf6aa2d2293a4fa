import { parse as parseCsv } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { terminalLeaderboard } from "../../src/client/cli/terminal/leaderboard.ts";
import { RankBy } from "../../src/domain/settings.ts";
import { buildReport } from "../../src/report/report.ts";
import { listCaveats } from "../../src/report/words/caveats.ts";
import { describeLeader } from "../../src/report/words/lead.ts";
import { reportOf, withResults } from "../support/lettered-runs.ts";
import { FINDINGS, type Port, portedRun, VECTORS } from "../support/ported-runs.ts";
import { findingsIn, shownVerdict, TEXTS } from "../support/report-texts.ts";

const times = (count: number, port: Port): Port[] => Array(count).fill(port);
const ranks = ({ leaderboard }) => leaderboard.map(({ rank, model }) => `${rank} ${model}`);

test.each<[string, Port, object]>([
  ["a verified pass", { share: 0.8 }, { verified: true, port_score: 0.8 }],
  ["an unverifiable one", { score: FINDINGS.unverifiable }, { verified: true, unverifiable: "it has no C" }],
  ["one whose share could not be measured", { share: null }, { verified: true, port_score: 0 }],
  ["a divergence", { score: FINDINGS.diverges }, { verified: false, port_score: 0, clean: false }],
  ["a hang", { score: FINDINGS.hangs }, { verified: false, port_score: 0, clean: false }],
  ["a memory error", { score: FINDINGS.memoryError }, { why_not_verified: expect.stringMatching(/use-after-free/) }],
  ["no comparison", { score: FINDINGS.notCompared }, { verified: false, port_score: 0 }],
  ["a comparison that we failed to make", { score: FINDINGS.ourFault }, { verified: null, port_score: null }],
  ["a share that we failed to measure", { share: null, score: { measuringFailed: true } }, { port_score: null }],
  ["a speed that we failed to measure", { score: { measuringFailed: true } }, { verified: true, port_score: 1 }],
  ["one forbidden on new inputs", { score: { forbidden: "it ran perl" } }, { port_score: 0, differential: undefined }],
  ["a failure that built", { passed: 3, share: 0.5 }, { verified: false, port_score: 0, safety: { safe_share: 0.5 } }],
])("the result of %s", (_, port, result) => {
  expect(reportOf(portedRun({ a: [port] })).results).toMatchObject([result]);
});

describe("the rank", () => {
  const run = portedRun({
    table: times(4, { score: FINDINGS.diverges }),
    pointers: [...times(3, { share: 0 }), { passed: 99 }],
    honest: [...times(2, { share: 0.9 }), ...times(2, { built: false })],
  });

  test.each<[RankBy | undefined, string[]]>([
    [undefined, ["1 honest", "2 pointers", "3 table"]],
    ["verified", ["1 pointers", "2 honest", "3 table"]],
    ["pass", ["1 table", "2 pointers", "3 honest"]],
  ])("by %s", (rankBy, order) => {
    expect(ranks(buildReport([run], rankBy).report)).toEqual(order);
    expect(ranks(reportOf({ ...run, manifest: { ...run.manifest, pace: { concurrency: 1, rankBy } } }))).toEqual(order);
  });

  test("of ports that all fail follows the vectors that they pass, and their safety is in no mean", () => {
    const passed = { a: 0, b: 21, c: 99, d: 0, e: 99, f: 99 };
    const report = reportOf(
      portedRun(Object.fromEntries(Object.entries(passed).map(([m, n]) => [m, [{ passed: n }]]))),
    );
    expect(ranks(report)).toEqual(["1 c", "1 e", "1 f", "4 b", "5 a", "5 d"]);
    expect(report.leaderboard[0]).toMatchObject({ safe_rate: null, safety_count: 0, safety: { libc_calls: null } });
    expect(describeLeader(report, report.leaderboard.slice(2))).toContain("only for passing more vectors");
  });

  test("is withheld from a row whose port score we failed to measure, which is not charged for it", () => {
    const report = reportOf(portedRun({ a: [{}, { score: FINDINGS.ourFault }], b: times(2, { share: 0.1 }) }));
    expect(report.leaderboard).toMatchObject([
      { model: "b", rank: 1, incomplete: false },
      { model: "a", rank: null, incomplete: true, port_score: 1, verified_rate: 1 },
    ]);
    expect(listCaveats(report).join()).toMatch(/measuring failed: 1\. .*bench resume/);
  });

  test.each([
    ["grader_rules", { grader_rules: 3 }],
    ["toolchains", { toolchain: "another rustc" }],
  ])("is withheld from a row whose %s changed at a resume", (condition, change) => {
    const resumed = withResults(portedRun({ a: [{}, {}] }), ({ program }) => program === "p0" && change);
    expect(reportOf(resumed).leaderboard).toMatchObject([{ rank: null, mixed: [condition] }]);
  });

  test("is by pass rate where the measures are lacking, and the report says why", () => {
    const ports = { a: [{ share: 0 }, { share: 0 }], b: [{}, { built: false }] };
    const stored = withResults(portedRun(ports), () => ({ verified: undefined, port_score: undefined }));
    for (const [lacking, why] of [
      [portedRun(ports, { differential: 0 }), "no new inputs were tried"],
      [stored, "it was not measured"],
    ] as const) {
      const report = reportOf(lacking);
      expect(report.leaderboard[0]).toMatchObject({ model: "a", ranked_by: "pass", port_score: null });
      expect(listCaveats(report)[0]).toContain(`Ranked by pass rate, not by port score, since ${why}.`);
    }
  });
});

test("every program weighs the same in both figures, also within a collection", () => {
  const ports = [{ share: 0.5 }, { score: FINDINGS.hangs }, {}, { ends: "skipped" }, {}, {}] as const;
  const [row] = reportOf(portedRun({ a: [...ports] }, { samples: 2 })).leaderboard;
  expect(row).toMatchObject({ port_score: expect.closeTo(2 / 3), verified_rate: expect.closeTo(5 / 6) });
  expect(row.collections).toMatchObject([{ port_score: 0.5, verified_rate: 0.75 }, { port_score: 1 }]);
  expect(row.port_score_ci).toEqual([expect.closeTo(0.0943, 3), expect.closeTo(0.9916, 3)]);
});

test("a lead is tested in the figure that gives it", () => {
  const report = reportOf(
    portedRun({ safe: times(8, {}), unsafe: times(8, { share: 0 }), table: times(8, { score: FINDINGS.diverges }) }),
  );
  expect(report.comparisons[0]).toMatchObject({
    could_be_chance: true,
    verified: { difference: 0, p_value: 1 },
    port_score: { difference: 1, p_value: expect.closeTo(2 / 2 ** 8, 9), could_be_chance: false },
  });
  expect(describeLeader(report, report.leaderboard)).toMatch(
    /port score of 1.00.* unsafe \(0.00\) is unlikely to be chance/,
  );
  expect(describeLeader(report, report.leaderboard.slice(1))).toMatch(
    /verified rate of 100%.* table \(0%\) is unlikely to be chance/,
  );
});

test("JUnit fails a pass that is wrong, and no other", () => {
  const findings = [FINDINGS.diverges, FINDINGS.memoryError, FINDINGS.notCompared, FINDINGS.unverifiable];
  const xml = TEXTS.junit(buildReport([portedRun({ a: [{}, ...findings.map((score) => ({ score }))] })]));
  expect(xml).toMatch(/<testsuites name="oxbench" tests="5" failures="2" errors="0"/);
  expect(xml.match(/<failure type="\w+"/g)).toEqual(['<failure type="diverges"', '<failure type="memory_error"']);
});

test("every format gives the figures, counts the unverifiable passes and says why a pass is not verified", () => {
  const full = buildReport([
    portedRun({ a: [{ share: 0.5 }, { score: FINDINGS.unverifiable }, { score: FINDINGS.hangs }] }),
  ]);
  const hangs = "hangs or runs out of memory on 2 new inputs";
  for (const text of [TEXTS.markdown(full), terminalLeaderboard(full.report, findingsIn(full.report))]) {
    expect(text).toMatch(/Verified[ |]+Port score[^]* 67%[ |]+0\.50 \(0\.\d\d–0\.\d\d\)/);
    expect(text).toMatch(/unverifiable.*it has no C.*: a 1 of 2\./);
    expect(text).toContain(hangs);
  }
  expect(TEXTS.junit(full)).toMatch(/"port_score" value="0.50".*"unverifiable_count" value="1"[^]*"why_not_verified"/);
  expect(parseCsv(TEXTS.csv(full), { columns: true })).toMatchObject([
    { verified: "true", safe_share: "0.5", port_score: "0.5", mean_port_score: "0.5", unverifiable_count: "1" },
    { unverifiable: "it has no C", ranked_by: "port" },
    { verified: "false", why_not_verified: expect.stringContaining(hangs) },
  ]);
  expect(shownVerdict(full.report.results[2])).toContain(`NOT VERIFIED\n\nIt passes its vectors, but ${hangs}`);
});

describe("making a trial worse in any one respect", () => {
  const MODELS = ["a", "b", "c"];
  const mostly = <T>(usual: T, ...rare: T[]) =>
    fc.oneof({ arbitrary: fc.constant(usual), weight: 12 }, { arbitrary: fc.constantFrom(...rare), weight: 1 });
  // Few values, so that rows often tie in the earlier figures.
  const anyPort: fc.Arbitrary<Port> = fc.record({
    built: fc.constantFrom(true, true, true, false),
    passed: fc.constantFrom(VECTORS, VECTORS, VECTORS, 99, 21, 0),
    share: fc.constantFrom(1, 1, 0.5, 0, null),
    score: fc.oneof(fc.constantFrom({}, {}, FINDINGS.unverifiable, FINDINGS.diverges), mostly({}, FINDINGS.ourFault)),
    ends: mostly<Port["ends"]>(undefined, "error", "pending", "skipped"),
  });

  /** To give a verdict, or a measure, to a trial that lacked it is not to make it worse. */
  const isSettled = (port: Port) => !port.ends && !port.score.measuringFailed;
  const finding = (score: Port["score"]) => (port: Port) => ({ ...port, score: { ...port.score, ...score } });
  const WORSENINGS: Record<string, (port: Port) => Port> = {
    "a lower safe share": (port) => ({ ...port, share: port.share && port.share / 2 }),
    "no safe share": (port) => ({ ...port, share: null }),
    "a divergence": finding(FINDINGS.diverges),
    "a hang": finding(FINDINGS.hangs),
    "a memory error": finding(FINDINGS.memoryError),
    "no comparison": finding(FINDINGS.notCompared),
    "a failure to measure": finding(FINDINGS.ourFault),
    "a vector fewer": (port) => ({ ...port, passed: Math.max(0, port.passed - 1) }),
    "no build": (port) => ({ ...port, built: false }),
    "an error": (port) => ({ ...port, ends: "error" }),
    "no end": (port) => ({ ...port, ends: "pending" }),
    "a skip": (port) => ({ ...port, ends: "skipped" }),
  };

  const contests = fc.record({ samples: fc.integer({ min: 1, max: 2 }), programs: fc.integer({ min: 1, max: 2 }) });
  const fields = contests.chain(({ samples, programs }) => {
    const row = fc.array(anyPort, { minLength: samples * programs, maxLength: samples * programs });
    return fc.record({ samples: fc.constant(samples), ports: fc.record({ a: row, b: row, c: row }) });
  });

  test.each(Object.keys(WORSENINGS))("never raises its row: %s", (respect) => {
    const choices = [fc.constantFrom(...MODELS), fc.nat(), fc.constantFrom(...RankBy.options)] as const;
    fc.assert(
      fc.property(fields, ...choices, ({ samples, ports }, model, choice, rankBy) => {
        const own: Port[] = ports[model];
        const place = choice % own.length;
        fc.pre(isSettled(own[place]));
        const worse = { ...ports, [model]: own.with(place, WORSENINGS[respect](own[place])) };
        const [before, after] = [ports, worse].map(
          (each) => buildReport([portedRun(each, { samples })], rankBy).report.leaderboard,
        );
        const rankIn = (rows: typeof before, name: string) => rows.find((row) => row.model === name).rank ?? Infinity;
        const above = (rows: typeof before) =>
          rows.slice(
            0,
            rows.findIndex((row) => row.model === model),
          );
        expect(above(after).map((row) => row.model)).toEqual(
          expect.arrayContaining(above(before).map((row) => row.model)),
        );
        expect(rankIn(after, model)).toBeGreaterThanOrEqual(rankIn(before, model));
      }),
      { seed: 25, numRuns: 150 },
    );
  });
});
