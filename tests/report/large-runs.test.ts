import { expect, test } from "vitest";
import { asJson } from "../../src/report/formats/index.ts";
import { readReport } from "../../src/report/report.ts";
import { chancesBySize, chancesOneByOne } from "../../src/report/stats/statistics.ts";
import { requireRoomForTrials } from "../../src/store/results.ts";
import { scratch } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";
import { TEXTS } from "../support/report-texts.ts";

const SHAPE = { models: { a: 0.01, b: null }, programs: 6, samples: 2, lines: 1, passesAt: () => 1 };

test("JSON that is written in pieces is the JSON of the whole report", async () => {
  const fullReport = await readReport([await writeMadeUpRun(scratch(), SHAPE)]);
  expect(TEXTS.json(fullReport)).toBe(asJson(fullReport.report));
});

test("a heap of 1 GiB holds 200,000 trials, and a refusal names a heap that is large enough", () => {
  requireRoomForTrials(200_000, 2 ** 30);
  expect(() => requireRoomForTrials(1_000_000, 2 ** 30)).toThrow(/1000000 trials.*--max-old-space-size=4769$/);
  requireRoomForTrials(1_000_000, 4769 * 2 ** 20);
});

test("a report of too many trials is refused before any is read", async () => {
  const run = await writeMadeUpRun(scratch(), SHAPE);
  run.manifest.settings.samples = 1e9;
  await expect(readReport([run])).rejects.toThrow("12000000000 trials are too many");
});

test("the permutation test's two ways of counting agree", () => {
  const sizes = Array.from({ length: 900 }, (_, index) => 1 + ((index * index) % 7));
  const [quick, plain] = [chancesBySize(sizes), chancesOneByOne(sizes)];
  expect(quick.length).toBe(plain.length);
  expect(plain.filter((chance, i) => !(Math.abs(quick[i] - chance) <= 1e-9 * chance + 1e-95))).toHaveLength(0);
});
