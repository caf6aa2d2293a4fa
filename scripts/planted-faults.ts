/** Measures what `--differential` finds, and whom it accuses. docs/differential.md has the method. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../src/domain/random.ts";
import type { TranslationResult } from "../src/domain/result.ts";
import { benchJson, EXAMPLES, read } from "../tests/support/bench.ts";
import { scratch, writeTree } from "../tests/support/folders.ts";
import { mutantsOf } from "./planted-faults.mechanical.ts";
import { FAULTS } from "./planted-faults.table.ts";

const EXPERT = join(EXAMPLES, "scripted/expert");
const INPUTS = process.env.INPUTS ?? "200";
/** How many of the mechanical faults are tried. */
const MUTANTS = Number(process.env.MUTANTS ?? 150);

interface Planted {
  program: string;
  what: string;
  code: string;
}

function rightCode(program: string): string {
  const code = /```rust\n(.*?)```/s.exec(read(EXPERT, program, "1.md"))?.[1];
  if (!code) throw new Error(`${program}/1.md holds no Rust.`);
  return code;
}

/** The nth fault of each program is a reply of the nth model. `others` run beside them. */
async function grade(planted: Planted[], others: string[] = []) {
  const placed = planted.map((fault, index) => {
    const earlier = planted.slice(0, index).filter(({ program }) => program === fault.program);
    return { ...fault, folder: `fault-${earlier.length + 1}` };
  });
  const replies = placed.map(({ folder, program, code }) => [`${folder}/${program}/1.rs`, code]);
  const cwd = writeTree(scratch(), Object.fromEntries(replies));
  const models = [...new Set(placed.map(({ folder }) => `replay/${folder}`)), ...others];
  const args = [join(EXAMPLES, "corpus"), "--models", models.join(), "--differential", INPUTS];
  // Many a mechanical fault never ends.
  const limits = ["--max-retries", "1", "--test-timeout", "2"];
  const results: TranslationResult[] = (await benchJson([...args, ...limits], { cwd })).report.results;

  const faults = placed.map(({ program, what, folder }) => {
    const result = results.find((trial) => trial.program === program && trial.model.endsWith(folder));
    const { compared, diverged = 0, smallest } = result?.differential ?? {};
    const outcome = result?.failure_kind ?? result?.status;
    return { program, what, outcome, compared, diverged, shown: smallest?.input.length };
  });
  return { faults, others: results.filter(({ model, status }) => !/fault-\d+$/.test(model) && status !== "skipped") };
}

test("new inputs expose at least 37 of the 39 written faults, and no right translation", async () => {
  const planted = Object.entries(FAULTS).flatMap(([program, faults]) =>
    faults.map(([what, right, wrong]) => {
      const parts = rightCode(program).split(right);
      if (parts.length !== 2) throw new Error(`${program}/1.md must hold ${right} exactly once.`);
      return { program, what, code: parts.join(wrong) };
    }),
  );
  const { faults, others: right } = await grade(planted, [`replay/${EXPERT}`, "baseline/c2rust"]);
  const accused = right.filter(({ differential }) => differential?.diverged !== 0);
  const found = faults.filter(({ diverged }) => diverged > 0);
  console.table(faults);
  console.log(`--differential ${INPUTS} found ${found.length} of ${faults.length} written faults.`);
  console.log(`Of ${right.length} right translations, ${accused.length} were accused or not measured.`);

  expect(faults.filter(({ outcome }) => outcome !== "success")).toEqual([]);
  expect(accused).toEqual([]);
  expect(found.length).toBeGreaterThanOrEqual(37);
});

test("new inputs expose mechanical faults that the vectors miss", async () => {
  const all = Object.keys(FAULTS).flatMap((program) =>
    mutantsOf(rightCode(program)).map((mutant) => ({ program, ...mutant })),
  );
  const random = new Random("mechanical faults");
  const shuffled = all.map((fault) => ({ fault, place: random.below(2 ** 32) })).sort((a, b) => a.place - b.place);
  const sample = new Set(shuffled.slice(0, MUTANTS).map(({ fault }) => fault));
  const { faults } = await grade(all.filter((fault) => sample.has(fault)));

  const count = (wanted: string) => faults.filter(({ outcome }) => outcome === wanted).length;
  const passing = faults.filter(({ outcome }) => outcome === "success");
  const found = passing.filter(({ diverged }) => diverged > 0);
  console.table(passing);
  console.log(`Of ${all.length} mechanical faults ${faults.length} were tried, and ${count("tests")} failed a vector.`);
  console.log(`--differential ${INPUTS} found ${found.length} of the ${passing.length} that pass their vectors.`);

  // No share is demanded: some change nothing, and a target would invite tuning the search on them.
  expect(passing.filter(({ compared }) => compared === undefined)).toEqual([]);
  expect(found.length).toBeGreaterThan(0);
});
