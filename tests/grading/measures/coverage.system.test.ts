import { assert, expect, test } from "vitest";
import { validateProgram, validationMarkdown, validationReport } from "../../../src/client/cli/commands/validate.ts";
import { measureCoverage } from "../../../src/grading/coverage.ts";
import { buildHarness } from "../../../src/grading/vectors/observe.ts";
import { adder, executable, prints, type Tree } from "../../support/programs.ts";
import { graderHere, programOf } from "./grader-here.ts";

const grader = graderHere();

/** Eight lines and four branches. The two vectors each take a way of their own, and neither calls `never`. */
const MAIN = `#include <stdio.h>
int never(void);
int main(int argc, char **argv) {
  if (argc == 2)
    return puts("one") < 0;
  if (argc == 9)
    return never();
  return puts("other") < 0;
}`;
const SIGNS = {
  ...executable(MAIN, [{ argv: ["a"], ...prints("one\n") }, prints("other\n")]),
  "test_case/src/never.c": "int never(void) {\n  return 3;\n}\n",
};
const CMAKE = `cmake_minimum_required(VERSION 3.19)
project(signs C)
set(CMAKE_C_FLAGS -O3)
add_executable(driver src/main.c src/never.c)
add_executable(tool tool.c)`;
const MAKEFILE = "CC = gcc\nCFLAGS = -O2\ndriver: src/main.o src/never.o\n\t$(CC) -s -o $@ $^\n";
const TOOL = { "test_case/tool.c": "int main(void) { return 0; }\n" };

async function coverageOf(name: string, tree: Tree) {
  const { program } = await programOf(name, tree);
  const { c } = program;
  assert(c);
  const harness = await buildHarness(grader(), program);
  const [measured] = await grader().withOwnBox((box) => measureCoverage(box, harness, c, program.vectors));
  return measured;
}

test.each<[string, Tree]>([
  ["no build file", {}],
  ["CMake, whose other program does not count", { "test_case/CMakeLists.txt": CMAKE, ...TOOL }],
  ["a Makefile", { "test_case/Makefile": MAKEFILE }],
])("the vectors' runs add up, with %s", async (_, build) => {
  expect(await coverageOf("signs", { ...SIGNS, ...build })).toEqual({
    lines: 5 / 8,
    branches: 3 / 4,
    unreached: ["never"],
  });
});

test("a library is measured through its runner", async () => {
  const c = `#include <stdint.h>
int add(uint64_t *total, uint32_t step) {
  if (step > 100)
    return 2;
  *total += step;
  return step == 0;
}`;
  const coverage = await coverageOf("add_lib", { ...adder(), "test_case/src/lib.c": c });
  expect(coverage).toEqual({ lines: 4 / 5, branches: 1 / 2, unreached: [] });
});

test("validate shows the coverage, and C that cannot be measured is still sound", async () => {
  const leavesNoCounters = executable('#include <unistd.h>\nint main(void) { write(1, "a", 1); _exit(0); }', [
    prints("a"),
  ]);
  const validate = async (name: string, tree: Tree) => {
    const { info, program } = await programOf(name, tree);
    const snapshot = { hash: "", load: () => Promise.resolve(program) };
    return validateProgram(grader(), { info, snapshot });
  };
  const programs = await Promise.all([validate("signs", SIGNS), validate("abrupt", leavesNoCounters)]);
  expect(programs).toMatchObject([
    { status: "ok", coverage: { lines: 5 / 8, branches: 3 / 4 } },
    { status: "ok", coverage: undefined, coverage_not_measured: "No run of the C left counters for gcov." },
  ]);
  expect(validationMarkdown(validationReport(programs))).toMatch(/abrupt +\| not measured[^]*signs +\| 63% +\| 75%/);
});
