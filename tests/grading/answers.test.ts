/** How much of standard error a vector demands. */
import { expect, test } from "vitest";
import type { Vector } from "../../src/domain/vector.ts";
import { answerer, exactAnswerer, grownAnswerer } from "../../src/grading/differential/answers.ts";
import { compareStream } from "../../src/grading/vectors/comparisons.ts";
import type { Observation } from "../../src/grading/vectors/harness.ts";
import { CONFINED_PATHS } from "../../src/sandbox/sandbox.ts";

const text = (pattern: string) => ({ pattern, isRegex: false });
const TYPO = "no such fiel\n";
const OWN: Vector = {
  name: "v",
  argv: [],
  stdin: "",
  env: {},
  stdout: text(""),
  stderr: text(TYPO),
  rc: 1,
  hasUb: false,
};
const program = (exactStderr?: boolean) => ({
  rules: "bundled" as const,
  c: { files: [], variables: {}, outerFiles: [], exactStderr },
});

async function mismatches(answer: ReturnType<typeof answerer>, ofTheC: string, ofThePort: string) {
  const seen = { code: 1, stdout: Buffer.alloc(0), stderr: Buffer.from(ofTheC, "latin1") } as Observation;
  const vector = await answer(OWN, seen);
  return compareStream("stderr", vector.stderr, Buffer.from(ofThePort, "latin1"), "bundled", CONFINED_PATHS);
}

test.each([
  ["a grown vector", grownAnswerer(program())],
  ["a new input", answerer([OWN], program())],
])("on %s it need only be empty or not, whatever its bytes", async (_, answer) => {
  expect(await mismatches(answer, TYPO, "no such file\n")).toEqual([]);
  expect(await mismatches(answer, "\xff", "\xfe")).toEqual([]);
  expect(await mismatches(answer, TYPO, "")).toEqual([
    { what: "stderr", expected: "something, in any words", actual: "" },
  ]);
  expect(await mismatches(answer, "", "oops")).toHaveLength(1);
});

test.each([
  ["a sample", exactAnswerer("bundled")],
  ["a grown vector under --exact-stderr", grownAnswerer(program(true))],
  ["a new input under --exact-stderr", answerer([OWN], program(true))],
])("on %s it is matched to the letter", async (_, answer) => {
  expect(await mismatches(answer, TYPO, "no such file\n")).toHaveLength(1);
  expect(await mismatches(answer, "\xff", "\xff")).toEqual([]);
});
