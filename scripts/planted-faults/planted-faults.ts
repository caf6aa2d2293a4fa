/**
 * Measures what `--differential` finds, and whom it accuses. Faults go straight to the grader, since a run would spend
 * most of its time on other measures.
 */
import { join } from "node:path";
import { expect, test } from "vitest";
import { DEFAULT_NEW_INPUTS } from "../../src/config/run-settings.ts";
import { discover } from "../../src/corpus/discover.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { groupBy } from "../../src/domain/lists.ts";
import type { VectorProgram } from "../../src/domain/program.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { Caps } from "../../src/domain/settings.ts";
import { oneFile } from "../../src/domain/submission.ts";
import type { AttemptToGrade } from "../../src/grading/attempt.ts";
import { compile } from "../../src/grading/build/rustc.ts";
import { prepareOneFile, translationUnit } from "../../src/grading/builders/one-file.ts";
import type { InputSource } from "../../src/grading/differential/builds.ts";
import { findDivergences } from "../../src/grading/differential/differential.ts";
import { makeNewInputs } from "../../src/grading/differential/inputs/new-inputs.ts";
import { judgeAll } from "../../src/grading/vectors/judge.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import { graderHere } from "../../tests/grading/measures/grader-here.ts";
import { benchJson, EXAMPLES, read } from "../../tests/support/bench.ts";
import { FAULTS } from "./table.ts";

const CORPUS = join(EXAMPLES, "corpus");
const EXPERT = join(EXAMPLES, "scripted/expert");
const INPUTS = Number(process.env.INPUTS ?? DEFAULT_NEW_INPUTS);
const SETTINGS = { caps: Caps.parse({}), testTimeoutSecs: 1 };

const grader = graderHere();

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

async function sourceOf(name: string): Promise<InputSource> {
  const [folder] = await discover([CORPUS], { match: new RegExp(`(^|/)${name}$`) });
  const program = await readProgram(folder, {});
  if (!program.c) throw new Error(`${name} has no C.`);
  const own = program.vectors.filter(({ hasUb }) => !hasUb);
  return { harness: await buildHarness(await grader().withSettings(SETTINGS), program), c: program.c, own };
}

/** The binary, or why it is not compared. */
function buildAndTest({ harness, own }: InputSource, code: string) {
  return grader().pool.withBox(SETTINGS, async (box) => {
    const compiled = await compile(box, translationUnit(box.paths, harness.program.type, code));
    if (!compiled.ok) return "does not build";
    for (const vector of own) {
      const [verdict] = await judgeAll(box, harness, compiled, [vector]);
      if (verdict.outcome === "failed") return "fails a vector";
    }
    return { binary: compiled.binary };
  });
}

async function grade(planted: Planted[]) {
  const gradeProgram = async ([program, translations]: [string, Planted[]]) => {
    const source = await sourceOf(program);
    const inputs = await makeNewInputs(grader(), source, INPUTS);
    const rows = [];
    for (const { what, code } of translations) {
      const built = await buildAndTest(source, code);
      if (typeof built === "string") {
        rows.push({ program, what, outcome: built, compared: 0, diverged: 0 });
        continue;
      }
      const withBox: AttemptToGrade["withBox"] = (work) => grader().withOwnBox(work);
      const written = { program: source.harness.program, submission: oneFile(source.harness.program.type, code) };
      const builder = () => prepareOneFile(written as AttemptToGrade<VectorProgram>);
      const attempt = { grader: grader(), settings: { differential: INPUTS }, withBox, builder } as AttemptToGrade;
      const found = await findDivergences(attempt, source, built, inputs);
      rows.push({ program, what, outcome: "passes", compared: found.compared, diverged: found.diverging.length });
    }
    return rows;
  };
  return (await Promise.all([...groupBy(planted, ({ program }) => program)].map(gradeProgram))).flat();
}

test("new inputs expose at least 37 of the 39 written faults, and no right translation", async () => {
  const planted = Object.entries(FAULTS).flatMap(([program, faults]) =>
    faults.map(([what, right, wrong]) => {
      const parts = rightCode(program).split(right);
      if (parts.length !== 2) throw new Error(`${program}/1.md must hold ${right} exactly once.`);
      return { program, what, code: parts.join(wrong) };
    }),
  );
  const unchanged = Object.keys(FAULTS).map((program) => ({ program, what: "right", code: rightCode(program) }));
  const rows = await grade([...planted, ...unchanged]);
  const faults = rows.filter(({ what }) => what !== "right");
  const right = rows.filter(({ what }) => what === "right");
  const accused = right.filter(({ compared, diverged }) => diverged > 0 || compared === 0);
  const found = faults.filter(({ diverged }) => diverged > 0);
  console.table(faults);
  console.log(`--differential ${INPUTS} found ${found.length} of ${faults.length} written faults.`);
  console.log(`Of ${right.length} right translations, ${accused.length} were accused or not measured.`);

  expect(faults.filter(({ outcome }) => outcome !== "passes")).toEqual([]);
  expect(accused).toEqual([]);
  expect(found.length).toBeGreaterThanOrEqual(37);
});

test("a whole run accuses no mechanical translation", async () => {
  const { report } = await benchJson([CORPUS, "--models", "baseline/c2rust", "--differential", String(INPUTS)]);
  const right = (report.results as TranslationResult[]).filter(({ status }) => status !== "skipped");
  const accused = right.filter(({ differential }) => differential?.diverged !== 0);
  console.log(`Of ${right.length} translations by baseline/c2rust, ${accused.length} were accused or not measured.`);
  expect(right).not.toEqual([]);
  expect(accused).toEqual([]);
});
