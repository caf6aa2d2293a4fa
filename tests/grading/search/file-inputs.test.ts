import { expect, test } from "vitest";
import { parseVector } from "../../../src/corpus/vectors/parse-vector.ts";
import type { VectorProgram } from "../../../src/domain/program.ts";
import { fileBytes, regularFile, regularFiles, withFile } from "../../../src/domain/vector-files.ts";
import type { Vector } from "../../../src/domain/vector.ts";
import { describeInput, showInput } from "../../../src/grading/differential/describe-input.ts";
import { listSequences } from "../../../src/grading/differential/shrink/sequences.ts";
import { mayReachUsersFiles } from "../../../src/grading/differential/inputs/core.ts";
import { shrink } from "../../../src/grading/differential/shrink/shrink.ts";
import { realWorkTest } from "../../../src/grading/search/real-work.ts";
import type { FoundInput } from "../../../src/grading/search/search-inputs.ts";
import { chooseSeeds, takesBytes } from "../../../src/grading/search/seeds.ts";
import type { Box } from "../../../src/sandbox/sandbox.ts";

const BLANK = parseVector("v.json", "{}", "executable");
const vectorWith = (files: Record<string, string | Buffer>, more: Partial<Vector> = {}): Vector => ({
  ...BLANK,
  files: Object.entries(files).map(([path, content]) => regularFile(path, Buffer.from(content))),
  ...more,
});
const programWith = (vectors: Vector[]) => ({ name: "p", type: "executable", vectors }) as VectorProgram;
function textOf({ files }: Vector, path: string): string | undefined {
  const file = regularFiles(files).find((each) => each.path === path);
  return file && fileBytes(file).toString();
}

test("inputs that differ in any way have different lines, which stay short", () => {
  const long = "x".repeat(100_000);
  const base = vectorWith({ in: `${long}a` });
  const lines = [
    base,
    withFile(base, "in", Buffer.from(`${long}b`)),
    { ...base, cwd: "sub" },
    { ...base, calledAs: "other" },
    { ...base, files: regularFiles(base.files).map((file) => ({ ...file, mode: 0o600 })) },
    { ...base, files: [{ kind: "link" as const, path: "in", target: "a" }] },
    { ...base, files: [{ kind: "folder" as const, path: "in", mode: 0o755 }] },
  ].map(describeInput);
  expect(new Set(lines).size).toBe(lines.length);
  expect(Math.max(...lines.map(({ length }) => length))).toBeLessThan(200);
});

test("a finding shows a long input by its length and its runs, and a state's bytes as text where they are text", () => {
  const long = vectorWith({ in: "ab".repeat(300) }, { argv: ["-n"], stdin: `x=${"a".repeat(5000)}\n` });
  expect(showInput(long)).toBe(
    'arguments ["-n"], standard input (5,003 characters) "x=" "a"×5,000 "\\n", file "in" with (600 bytes) "ab"×300',
  );
  const stateIn = '{"text":[104,105,10,0],"signed":[-61,-87],"numbers":[1,2,3],"wide":[360,361],"name":"[104,105]"}';
  expect(showInput({ ...BLANK, stateIn })).toBe(
    'state {"text":bytes "hi\\n\\u0000","signed":bytes "é","numbers":[1,2,3],"wide":[360,361],"name":"[104,105]"}',
  );
});

test("files, lines and bytes that a divergence does not need are cut", async () => {
  const filler = "some words\n".repeat(500);
  const start = vectorWith({ a: filler, in: `${filler}a\vb\n${filler}`, z: filler }, { argv: ["-v", "in"] });
  const diverges = (input: Vector) => input.argv.includes("in") && textOf(input, "in")?.includes("\v");
  const { vector } = await shrink({ vector: start }, listSequences(programWith([start]), [start]), (candidate) =>
    Promise.resolve(diverges(candidate) ? { vector: candidate } : undefined),
  );
  expect(describeInput(vector)).toBe('arguments ["in"], file "in" with "\\u000b"');
});

test("bytes in a file count as bytes, and a changed file is kept from an unconfined sandbox", () => {
  const [text, bytes] = [vectorWith({ in: "a" }), vectorWith({ in: Buffer.from([0xff]) })];
  expect([takesBytes([text]), takesBytes([text, bytes])]).toEqual([false, true]);
  const reaches = (input: Vector) => mayReachUsersFiles({ isUnconfined: true } as Box, [text], input);
  expect([reaches(bytes), reaches({ ...text, stdin: "more" })]).toEqual([true, false]);
});

test("seeds come smallest first, and a long one also comes with only its longest part cut", () => {
  const font = "f".repeat(30_000);
  const [huge, small] = [vectorWith({ font, text: "line\n".repeat(4 << 20) }), vectorWith({ text: "a" })];
  const [first, second, ...rest] = chooseSeeds([huge, small]);
  expect([first, rest]).toEqual([small, []]);
  expect([textOf(second, "font"), textOf(second, "text")]).toEqual([font, "line\n".repeat(205)]);
});

test("real work is told from errors by more than the status", () => {
  const run = (edges: number, code: number, printed: boolean, complained: boolean) =>
    ({ edges: Array.from({ length: edges }), outcome: { code, printed, complained } }) as FoundInput;
  const [solved, help, failed, chatty] = [
    run(900, 20, true, false),
    run(30, 0, true, false),
    run(900, 1, true, true),
    run(900, 0, false, true),
  ];
  expect([solved, help, failed, chatty].map(realWorkTest([solved, failed]))).toEqual([true, false, false, false]);
  expect([run(500, 20, true, false), run(500, 0, true, false)].map(realWorkTest([solved]))).toEqual([true, false]);
  const quiet = run(900, 2, false, false);
  expect([realWorkTest([solved])(quiet), realWorkTest([quiet])(quiet)]).toEqual([false, true]);
  expect(realWorkTest([chatty])(chatty)).toBe(true);
});
