import { expect, test } from "vitest";
import { asJson } from "../../src/report/formats/index.ts";
import { buildReport } from "../../src/report/report.ts";
import { chancesBySize, chancesOneByOne } from "../../src/report/stats/statistics.ts";
import { Column } from "../../src/store/packed/column.ts";
import { readPackedTrials } from "../../src/store/results.ts";
import { scratch } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";
import { TEXTS } from "../support/report-texts.ts";

test("packed results give the same reports to the byte, where rows are merged and where they are renamed", async () => {
  const runs = [];
  for (const lines of [1, 1, 2]) {
    const shape = { models: { a: 0.01, b: null }, programs: 4, samples: 2, lines };
    runs.push(await writeMadeUpRun(scratch(), { ...shape, passesAt: (key) => 1 + key.program + key.model }));
  }
  await runs[0].records.store.remove("records/results/m0-p1-s1.json");
  const reports = [];
  for (const packAbove of [0, Infinity]) {
    const read = runs.map(async (run) => ({
      ...run,
      trials: await readPackedTrials(run.records, run.manifest, packAbove),
    }));
    reports.push(buildReport(await Promise.all(read)));
  }
  const [packed, plain] = reports;
  expect(plain.report).toMatchObject({ total_programs: 48, pending_count: 1, leaderboard: { length: 4 } });
  for (const textOf of Object.values(TEXTS)) expect(textOf(packed)).toBe(textOf(plain));
  expect(TEXTS.json(packed)).toBe(asJson(plain.report));
});

test("a column gives back more values than it can index, long texts among them", () => {
  const values = Array.from({ length: 70_000 }, (_, row) => (row % 100 ? row : { text: `é\ud800${row}`.repeat(50) }));
  const column = new Column(values.length);
  values.forEach((value, row) => column.set(row, value));
  expect(JSON.stringify(values.map((_, row) => column.get(row))) === JSON.stringify(values)).toBe(true);
});

test("the permutation test's two ways of counting agree", () => {
  const sizes = Array.from({ length: 900 }, (_, index) => 1 + ((index * index) % 7));
  const [quick, plain] = [chancesBySize(sizes), chancesOneByOne(sizes)];
  expect(quick.length).toBe(plain.length);
  expect(plain.filter((chance, i) => !(Math.abs(quick[i] - chance) <= 1e-9 * chance + 1e-95))).toHaveLength(0);
});
