/** What must hold for any runs at all. The letters are those of `runOf`. */
import fc from "fast-check";
import { expect, test } from "vitest";
import type { LeaderboardRow, TranslationReport } from "../../src/domain/report.ts";
import { reportOf, runOf, shardOf, withResults } from "../support/lettered-runs.ts";

const SEEDED = { seed: 12, numRuns: 100 };
const MODELS = ["a", "b", "c"];

/** For each model, for each sample, a letter for each program. */
type Grid = string[][][];

function grids(letters: string): fc.Arbitrary<Grid> {
  const exactly = <T>(length: number, item: fc.Arbitrary<T>) =>
    fc.array(item, { minLength: length, maxLength: length });
  return fc
    .tuple(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 5 }))
    .chain(([samples, programs]) =>
      exactly(MODELS.length, exactly(samples, exactly(programs, fc.constantFrom(...letters)))),
    );
}
const VERDICTS = "12tb";
const anyGrid = fc.oneof(grids(VERDICTS), grids(`${VERDICTS.repeat(3)}eps`));

function runFrom(grid: Grid) {
  const rows = grid.map((samples, model) => [MODELS[model], samples.map((letters) => letters.join("")).join(" ")]);
  return withResults(runOf("whole", Object.fromEntries(rows)), ({ built, program, sample }) => ({
    trivial: program === "p1",
    cost_usd: 0.1 * (1 + Number(program.slice(1))),
    ...(built && { toolchain: "rustc", sandbox: "docker" }),
    ladder: { builds: 100 * Number(built), behaves: 33.3 * Number(built), idiomatic: null, fast: null },
    sample,
  }));
}

/** The grid with one of the chosen letters replaced, and the model whose trial that was. */
function replaced(grid: Grid, choice: number, from: string, to: string) {
  const places = grid.flatMap((samples, model) =>
    samples.flatMap((letters, sample) =>
      letters.flatMap((letter, program) => (from.includes(letter) ? { model, sample, program } : [])),
    ),
  );
  fc.pre(places.length > 0);
  const { model, sample, program } = places[choice % places.length];
  const changed = structuredClone(grid);
  changed[model][sample][program] = to;
  return { changed, model: MODELS[model] };
}

const rowOf = (report: TranslationReport, name: string) => report.leaderboard.find(({ model }) => model === name);

function withoutRunNames({ run_dir, runs, leaderboard, results, ...report }: TranslationReport) {
  return {
    ...report,
    leaderboard: leaderboard.map(({ provenance: { runs, ...provenance }, ...row }) => ({ ...row, provenance })),
    results: results.toSorted((a, b) => a.model.localeCompare(b.model)),
  };
}

test("merging in any order or grouping gives one report", () => {
  const lots = fc.array(fc.nat(3), { minLength: 15, maxLength: 15 });
  const orders = fc.shuffledSubarray([...Array(12).keys()], { minLength: 12 });
  fc.assert(
    fc.property(anyGrid, lots, orders, (grid, lot, order) => {
      const whole = runFrom(grid);
      // Each model's programs are dealt out to four runs, and each sample is a later run than the one before.
      const shardName = ({ model, program, sample }) =>
        `${sample}-${lot[5 * MODELS.indexOf(model) + Number(program.slice(1))]}`;
      const names = [...new Set(whole.trials.map(({ result }) => shardName(result)))];
      const shards = names.map((name) => shardOf(whole, name, (result) => shardName(result) === name));
      const merged = reportOf(...shards);
      expect(withoutRunNames(merged)).toEqual(withoutRunNames(reportOf(whole)));
      expect(reportOf(...order.flatMap((index) => shards[index] ?? []))).toEqual({
        ...merged,
        run_dir: expect.any(String),
      });
    }),
    SEEDED,
  );
});

test("runs under unlike and unrecorded conditions give one report in any order too", () => {
  const settings = fc.record({
    sandbox: fc.constantFrom("docker", "host", undefined),
    rules: fc.constantFrom(2, 3, undefined),
  });
  const runs = fc.array(fc.tuple(fc.constantFrom("a", "b"), fc.constantFrom("11", "1t", "bb"), settings), {
    minLength: 2,
    maxLength: 5,
  });
  fc.assert(
    fc.property(runs, (each) => {
      const all = each.map(([model, letters, { sandbox, rules }], index) => {
        const run = runOf(`r${index}`, { [model]: letters }, (manifest) => void (manifest.graderRules = rules));
        return withResults(run, ({ built }) => built && { toolchain: "rustc", sandbox });
      });
      expect(reportOf(...all.toReversed())).toEqual({ ...reportOf(...all), run_dir: all.at(-1).folder });
    }),
    SEEDED,
  );
});

const ratesOf = (row: LeaderboardRow) => [
  ...[row.pass_rate, row.nontrivial_pass_rate, row.visible_pass_rate, row.build_rate, row.vector_pass_rate],
  ...[...(row.pass_rate_ci ?? [null, null]), ...row.pass_by_attempt],
];

test("more samples of one program change no other program's weight", () => {
  const meansOf = (row: LeaderboardRow) => [
    ...[...ratesOf(row), row.pass_at_k[1], row.idiomaticity, ...Object.values(row.ladder)],
    ...[row.cost_per_success_usd, row.cost_per_trial_usd],
  ];
  fc.assert(
    fc.property(grids(VERDICTS), fc.nat(4), fc.integer({ min: 1, max: 7 }), (grid, index, copies) => {
      // The further samples are like the first, so any figure that moves has been given another weight.
      const whole = runFrom(grid);
      const repeated = ({ model, program }) => model === "a" && program === `p${index % grid[0][0].length}`;
      const more = Array.from({ length: copies }, (_, copy) => shardOf(whole, `more ${copy}`, repeated));
      const [before, after] = [reportOf(whole), reportOf(whole, ...more)].map((report) => rowOf(report, "a"));
      expect(meansOf(after)).toEqual(meansOf(before).map((mean) => mean && expect.closeTo(mean, 8)));
      expect(after.rank).toBe(before.rank);
    }),
    SEEDED,
  );
});

test("a row never overtakes another by having a verdict turned into an error, a skip or a time-out", () => {
  fc.assert(
    fc.property(anyGrid, fc.nat(), fc.constantFrom(..."epso"), (grid, choice, letter) => {
      const { changed, model } = replaced(grid, choice, VERDICTS, letter);
      const [before, after] = [grid, changed].map((each) => reportOf(runFrom(each)));
      const isAbove = (report: TranslationReport, other: string) =>
        report.leaderboard.indexOf(rowOf(report, model)) < report.leaderboard.indexOf(rowOf(report, other));
      const rankOf = (report: TranslationReport, name: string) => rowOf(report, name).rank ?? Infinity;
      for (const other of MODELS.filter((name) => name !== model)) {
        if (!isAbove(before, other)) expect(isAbove(after, other)).toBe(false);
        if (rankOf(before, model) >= rankOf(before, other))
          expect(rankOf(after, model)).toBeGreaterThanOrEqual(rankOf(after, other));
      }
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("one more pass lowers no rate or bound", () => {
  const figuresOf = (row: LeaderboardRow) => [
    ...ratesOf(row),
    ...Object.values(row.pass_at_k),
    ...(row.pass_rate_bounds ?? []),
  ];
  fc.assert(
    fc.property(anyGrid, fc.nat(), fc.constantFrom(..."12"), (grid, choice, pass) => {
      const { changed, model } = replaced(grid, choice, "tb", pass);
      const [before, after] = [grid, changed].map((each) => figuresOf(rowOf(reportOf(runFrom(each)), model)));
      expect(after).toHaveLength(before.length);
      after.forEach((figure, index) => expect(figure ?? 0).toBeGreaterThanOrEqual((before[index] ?? 0) - 1e-12));
    }),
    SEEDED,
  );
});
