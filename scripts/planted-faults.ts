/** Measures what `--differential` finds, and whom it accuses. docs/differential.md has the method. */
import { join } from "node:path";
import { expect, test } from "vitest";
import type { TranslationResult } from "../src/domain/result.ts";
import { benchJson, EXAMPLES, read } from "../tests/support/bench.ts";
import { scratch, writeTree } from "../tests/support/folders.ts";
import { FAULTS } from "./planted-faults.table.ts";

const EXPERT = join(EXAMPLES, "scripted/expert");
const INPUTS = process.env.INPUTS ?? "200";

const planted = Object.entries(FAULTS).flatMap(([program, faults]) =>
  faults.map(([what, right, wrong], index) => {
    const parts = read(EXPERT, program, "1.md").split(right);
    if (parts.length !== 2) throw new Error(`${program}/1.md must hold ${right} exactly once.`);
    return { program, what, folder: `fault-${index + 1}`, reply: parts.join(wrong) };
  }),
);

test("new inputs expose four in five planted faults, and no right translation", async () => {
  const replies = planted.map(({ folder, program, reply }) => [`${folder}/${program}/1.md`, reply]);
  const cwd = writeTree(scratch(), Object.fromEntries(replies));
  const models = [...new Set(planted.map(({ folder }) => `replay/${folder}`)), `replay/${EXPERT}`, "baseline/c2rust"];
  const args = [join(EXAMPLES, "corpus"), "--models", models.join(), "--differential", INPUTS];
  const results: TranslationResult[] = (await benchJson(args, { cwd })).report.results;

  const faults = planted.map(({ program, what, folder }) => {
    const result = results.find((trial) => trial.program === program && trial.model.endsWith(folder));
    const { compared, diverged = 0 } = result?.differential ?? {};
    return { program, what, status: result?.status, compared, diverged };
  });
  const right = results.filter(({ model, status }) => !/fault-\d+$/.test(model) && status !== "skipped");
  const accused = right.filter(({ differential }) => differential?.diverged !== 0);
  const found = faults.filter(({ diverged }) => diverged > 0);
  console.table(faults);
  console.log(`--differential ${INPUTS} found ${found.length} of ${faults.length} faults.`);
  console.log(`Of ${right.length} right translations, ${accused.length} were accused or not measured.`);

  expect(faults.filter(({ status }) => status !== "success")).toEqual([]);
  expect(accused).toEqual([]);
  expect(found.length / faults.length).toBeGreaterThanOrEqual(0.8);
});
