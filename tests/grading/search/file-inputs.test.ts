import { isUtf8 } from "node:buffer";
import { expect, test } from "vitest";
import { parseVector } from "../../../src/corpus/vectors/parse-vector.ts";
import type { VectorProgram } from "../../../src/domain/program.ts";
import { fileBytes, regularFile, regularFiles, withFile } from "../../../src/domain/vector-files.ts";
import type { Vector } from "../../../src/domain/vector.ts";
import { describeInput } from "../../../src/grading/differential/describe.ts";
import {
  derivedInputs,
  listSequences,
  sweptInputs,
  take,
  takesBytes,
} from "../../../src/grading/differential/mutation/inputs.ts";
import { mayReachUsersFiles } from "../../../src/grading/differential/new-inputs.ts";
import { shrink } from "../../../src/grading/differential/shrink.ts";
import { realWorkTest } from "../../../src/grading/search/real-work.ts";
import type { Found } from "../../../src/grading/search/search-inputs.ts";
import { chooseSeeds, inputSize } from "../../../src/grading/search/seeds.ts";
import type { Box } from "../../../src/sandbox/sandbox.ts";

const BLANK = parseVector("v.json", "{}", "executable");
const vectorWith = (files: Record<string, string | Buffer>, more: Partial<Vector> = {}): Vector => ({
  ...BLANK,
  files: Object.entries(files).map(([path, content]) => regularFile(path, Buffer.from(content))),
  ...more,
});
const programWith = (vectors: Vector[]) => ({ name: "p", type: "executable", vectors }) as VectorProgram;
const derive = (vector: Vector, count: number) => take(derivedInputs(programWith([vector]), [vector]), count);
function textOf({ files }: Vector, path: string): string | undefined {
  const file = regularFiles(files).find((each) => each.path === path);
  return file && fileBytes(file).toString();
}

test("a tool whose only input is a file gets new ones: changed, missing, empty or in the way of its output", () => {
  const vector = vectorWith({ in: "é 12\n" }, { changes: [regularFile("out", Buffer.from("24"))] });
  const derived = derive(vector, 300);
  expect(derived).toHaveLength(300);
  expect(derived.map((each) => textOf(each, "in"))).toEqual(expect.arrayContaining([undefined, "", "é -12\n"]));
  expect(derived.some((each) => textOf(each, "out"))).toBe(true);
  expect(derived.flatMap(({ files }) => regularFiles(files).map(fileBytes)).every(isUtf8)).toBe(true);
  expect(textOf(sweptInputs(programWith([vector]), [vector], 1)[0], "in")).toContain("xyz{|}~");
});

test("an argument that names a file mostly stays", () => {
  const derived = derive(vectorWith({ "sub/in": "text" }, { cwd: "sub", argv: ["-n", "3", "./in"] }), 200);
  expect(derived.filter(({ argv }) => argv.includes("./in")).length).toBeGreaterThan(170);
  expect(derived.filter(({ argv }) => argv[1] !== "3").length).toBeGreaterThan(20);
});

test("a huge file gives small ones, and one that is merely long keeps its end", () => {
  expect(Math.max(...derive(vectorWith({ in: "1 2\n".repeat(500_000) }), 20).map(inputSize))).toBeLessThan(20_000);
  const derived = derive(vectorWith({ font: `${"1 2\n".repeat(8000)}end` }), 40);
  expect(derived.filter((each) => textOf(each, "font")?.endsWith("end")).length).toBeGreaterThan(30);
});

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
    ({ edges: Array.from({ length: edges }), outcome: { code, printed, complained } }) as Found;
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
