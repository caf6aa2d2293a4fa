import { expect, test } from "vitest";
import {
  type Problem,
  type Validated,
  validationMarkdown,
  validationReport,
  worstProblem,
} from "../../src/client/cli/commands/validate.ts";

const TRIVIAL: Problem = { kind: "trivial", message: "It does nothing." };
const wrong = (number: number): Problem => ({
  kind: "fails",
  vector: `${number}.json`,
  message: `the C fails it: stdout: expected "${"a".repeat(number)}", got "b"`,
});

function validated(program: string, problems: Problem[], usable = 1): Validated {
  const vectors = { usable, left_out: problems.filter(({ vector }) => vector).length, has_ub: 0 };
  return { program, collection: "c", status: problems.length > 0 ? "broken" : "ok", vectors, problems };
}

const markdownOf = (programs: Validated[]) => validationMarkdown(validationReport(programs));
const rowsOf = (programs: Validated[]) =>
  markdownOf(programs)
    .split("\n")
    .filter((line) => line.startsWith("|"))
    .slice(2)
    .map((line) => line.split(/ *\| */).slice(1, -1));

test("a program goes by its worst problem", () => {
  const programs = [[], [TRIVIAL], [wrong(1), TRIVIAL]].map((problems) => validated("p", problems));
  expect(programs.map(worstProblem)).toEqual(["ok", "trivial", "fails"]);
  expect(worstProblem(validated("p", [wrong(1)], 0))).toBe("broken");
});

test("many trivial programs take one row, below the real problems", () => {
  const programs = [
    ...Array.from({ length: 111 }, (_, index) => validated(`t${index}`, [TRIVIAL])),
    validated("wavers", [{ kind: "flaky", vector: "1.json", message: "differs" }]),
    validated("one", [wrong(1)]),
    validated("all", [wrong(2)], 0),
    validated("x", [{ kind: "broken", message: 'no "x"' }], 0),
    validated("y", [{ kind: "broken", message: 'no "y"' }], 0),
  ];
  expect(rowsOf(programs).map((row) => row.slice(0, 3))).toEqual([
    ["c/x", "-", "broken"],
    ["c/y", "-", "broken"],
    ["c/all", "2.json", "broken (fails)"],
    ["c/one", "1.json", "fails"],
    ["c/wavers", "1.json", "flaky"],
    ["111 programs: c/t0, c/t1, c/t2, …", "-", "trivial"],
  ]);
  expect(markdownOf(programs)).toContain("0 sound, 116 with problems (111 only trivial).");
});

test("vectors that fail the same way take one row, and one that fails otherwise keeps its own", () => {
  const crash: Problem = { kind: "fails", vector: "0.json", message: "the C fails it: was ended by SIGSEGV" };
  const problems = [crash, ...Array.from({ length: 40 }, (_, index) => wrong(index + 1))];
  expect(rowsOf([validated("p", problems)])).toEqual([
    ["c/p", "40 vectors: 1.json, 2.json, 3.json, …", "fails", wrong(1).message],
    ["c/p", "0.json", "fails", crash.message],
  ]);
});

test("a sound corpus has no table", () => {
  expect(markdownOf([validated("p", [])])).toBe(
    "# Validation\n\nPrograms: 1 sound, 0 with problems. Usable vectors: 1.\n",
  );
});
