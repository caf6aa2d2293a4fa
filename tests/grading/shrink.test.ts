import { expect, test } from "vitest";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import type { Program } from "../../src/domain/program.ts";
import { stdinBytes, type Vector, withStdin } from "../../src/domain/vector.ts";
import { listSequences } from "../../src/grading/differential/shrink/sequences.ts";
import { shrink } from "../../src/grading/differential/shrink/shrink.ts";

const RUNNER = { files: [{ path: "src/main.rs", content: "state: { key: [u8; 2], len: usize, data: Vec<u8> }," }] };
const vectorOf = (file: object, type: Program["type"] = "executable") =>
  parseVector("v.json", JSON.stringify(file), type as "executable" | "library");

async function shrunk(start: Vector, diverges: (input: Vector) => boolean, own = [start]) {
  const program = { name: "p", type: start.stateIn ? "library" : "executable", runner: RUNNER } as Program;
  const tried: Vector[] = [];
  const { vector } = await shrink({ vector: start }, listSequences(program, own), (candidate) => {
    tried.push(candidate);
    return Promise.resolve(diverges(candidate) ? { vector: candidate } : undefined);
  });
  return { vector, tried };
}

test("arguments, lines and characters that the divergence does not need are cut", async () => {
  const filler = "some words 😀\n".repeat(40);
  const start = vectorOf({ argv: ["a", "long-x-word", "b"], stdin: `${filler}a\vb\n${filler}` });
  const { vector } = await shrunk(start, ({ argv, stdin }) => argv.join().includes("x") && stdin.includes("\v"));
  expect([vector.argv, vector.stdin]).toEqual([["x"], "\v"]);
});

test("bytes that are not UTF-8 are cut as bytes", async () => {
  const start = withStdin(vectorOf({}), Buffer.from([1, 2, 0xff, 0xfe, 3]));
  const { vector } = await shrunk(start, (input) => stdinBytes(input).includes(0xfe));
  expect([...stdinBytes(vector)]).toEqual([0xfe]);
});

test("a fault that needs a length keeps just that length, within a bounded number of tries", async () => {
  const { vector, tried } = await shrunk(vectorOf({ stdin: "x".repeat(5000) }), ({ stdin }) => stdin.length > 256);
  expect(vector.stdin).toHaveLength(257);
  expect(tried.length).toBeLessThanOrEqual(200);
});

test("a state's length follows its buffer, which keeps its final zero, and a fixed array stays whole", async () => {
  const stateOf = (data: number[]) =>
    vectorOf({ lib_state_in: { key: [1, 2], len: data.length, data }, lib_state_out: {} }, "library");
  const parsed = ({ stateIn = "" }: Vector) => JSON.parse(stateIn);
  const own = [stateOf([1, 0]), stateOf([1, 2, 0])];
  const { vector, tried } = await shrunk(stateOf([3, 4, 9, 5, 6, 0]), (input) => parsed(input).data.includes(9), own);
  expect(parsed(vector)).toEqual({ key: [1, 2], len: 2, data: [9, 0] });
  for (const { len, data } of tried.map(parsed)) expect([len, data.at(-1)]).toEqual([data.length, 0]);
});
