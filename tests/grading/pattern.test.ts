import { expect, test } from "vitest";
import { BrokenProgram } from "../../src/domain/fault.ts";
import { Rules } from "../../src/domain/program.ts";
import type { ExpectedStream } from "../../src/domain/vector.ts";
import { matchesStream, patternProblem } from "../../src/grading/regex/pattern.ts";

const plain = (pattern: string) => ({ pattern, isRegex: false });
const regex = (pattern: string) => ({ pattern, isRegex: true });

test.each<[ExpectedStream, string | number[], Rules[]]>([
  [plain(""), "", Rules.options],
  [plain("é.\n"), "é.\n", Rules.options],
  [plain(""), "\n", []],
  [plain("a"), "a\n", []],
  [plain("."), "a", []],
  [plain("a\nb\n"), "a\r\nb\r", ["older", "bundled"]],
  [plain("a\r\n"), "a\r\n", ["newer", "bundled"]],
  [regex("a\\r\\n"), "a\r\n", ["newer", "bundled"]],
  [regex("b"), "abc", ["newer"]],
  [plain("a"), "\uFEFFa", []],
  [plain("\uFEFFa\n"), "\uFEFFa\r\n", ["older", "bundled"]],
  [plain("\uFFFD"), [0xff], []],
  [regex(".*"), [0x61, 0xc3], []],
  [plain("\uD800"), "\uFFFD", []],
])("%j matches %j under %j", (expected, output, transient) => {
  expect(Rules.options.filter((rules) => matchesStream(expected, Buffer.from(output), rules))).toEqual(transient);
});

test("only the bytes in view are compared", () => {
  expect(matchesStream(plain("b"), new Uint8Array([97, 98, 99]).subarray(1, 2), "older")).toBe(true);
});

test("a regex that cannot be used is the program's fault, and the reason is given", () => {
  expect(patternProblem(plain("("), "older")).toBeUndefined();
  expect(patternProblem(regex("("), "older")).toMatch(/Python regex "\(".*never closed/);
  expect(patternProblem(regex("(".repeat(100_000)), "older")).toMatch(/^.{0,200}nesting/);
  expect(patternProblem(regex("(".repeat(100_000)), "newer")).toMatch(/^.{0,200}unclosed group$/);
  expect(patternProblem(regex("\\w{500}"), "newer")).toContain("exceeds size limit");
  expect(() => matchesStream(regex("("), Buffer.from(""), "older")).toThrow(BrokenProgram);
});

test.each(["(a)?(?(1)b|c)", "\\N{DIGIT ONE}", "(?:(a)|b)+\\1", "(a)(?i:\\1)"])(
  "%j, which Python takes and we cannot match faithfully, is refused",
  (pattern) => {
    expect(patternProblem(regex(pattern), "older")).toContain("supported");
  },
);

test("nested repeats do not hang", () => {
  for (const rules of Rules.options) {
    expect(matchesStream(regex("^(\\w+)+\\b$"), Buffer.from(`${"a".repeat(100_000)}!`), rules)).toBe(false);
  }
});

test("a long output is matched", () => {
  expect(matchesStream(regex("(\\w+ \\d+\\n)*"), Buffer.from("é 12\n".repeat(200_000)), "older")).toBe(true);
});

test("a regex that needs backtracking is stopped at the time limit", () => {
  const slow = () => matchesStream(regex("(?=a)(a+)+"), Buffer.from(`${"a".repeat(60)}!`), "older");
  expect(slow).toThrow(
    expect.objectContaining({ name: "BrokenProgram", message: expect.stringContaining("over 2 s") }),
  );
});
