import fc from "fast-check";
import { expect, test } from "vitest";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import type { Program } from "../../src/domain/program.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { vectorText } from "../../src/domain/text/vector-text.ts";
import { describeInput } from "../../src/grading/differential/describe.ts";
import { derivedInputs } from "../../src/grading/differential/mutation/inputs.ts";

const SEEDED = { seed: 7, numRuns: 25 };
const STATE = "state: { small: u8, wide: i64, at: c_int, table: [u8; 4], len: usize, data: Vec<i16>, ratio: f32 },";

function derive(name: string, files: object[], count: number, { c = "", library = false } = {}): Vector[] {
  const type = library ? "library" : "executable";
  const vectors = files.map((file, index) => parseVector(`${index}.json`, JSON.stringify(file), type));
  const runner = library ? { files: [{ path: "src/main.rs", content: STATE }] } : undefined;
  const program = {
    name,
    type: library ? "library" : "executable",
    vectors,
    runner,
    c: { files: [{ path: "main.c", content: c }] },
  } as Program;
  const derived: Vector[] = [];
  for (const vector of derivedInputs(program, vectors)) if (derived.push(vector) === count) break;
  const inputs = derived.map(describeInput);
  expect(new Set([...inputs, ...vectors.map(describeInput)]).size - new Set(vectors.map(describeInput)).size).toBe(
    derived.length,
  );
  expect(derived.map((vector) => parseVector(vector.name, vectorText(vector), type))).toEqual(derived);
  return derived;
}

test("an executable's new inputs are seeded, distinct, and can be written as vectors and read back", () => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.string(), fc.integer().map(String), fc.double().map(String));
  const argv = fc.array(
    text.map((word) => word.replaceAll("\0", "")),
    { minLength: 1, maxLength: 4 },
  );
  const files = fc.array(fc.record({ argv, stdin: text }), { minLength: 1, maxLength: 4 });
  const c = fc
    .array(fc.oneof(text, fc.constantFrom('"', "'", "\\", "\\x", "0x", "09", "/*", "😀")))
    .map((all) => all.join(""));
  fc.assert(
    fc.property(fc.string(), files, c, (name, files, c) => {
      const derived = derive(name, files, 30, { c });
      expect(derived).toHaveLength(30);
      expect(derive(name, files, 10, { c })).toEqual(derived.slice(0, 10));
    }),
    SEEDED,
  );
});

test("a library's new states keep each field's type, and each length and index inside its buffer", () => {
  const byte = fc.nat(255);
  const state = fc
    .record({
      small: byte,
      wide: fc.integer(),
      at: fc.nat(3),
      table: fc.array(byte, { minLength: 4, maxLength: 4 }),
      data: fc.array(fc.integer({ min: -32_768, max: 32_767 })),
      ratio: fc.constantFrom(0, 0.5, -3),
    })
    .map((fields) => ({ lib_state_in: { ...fields, len: fields.data.length } }));
  const within = (least: number, most: number) => (n: number) => Number.isInteger(n) && n >= least && n <= most;
  fc.assert(
    fc.property(fc.string(), fc.array(state, { minLength: 1, maxLength: 4 }), (name, files) => {
      const derived = derive(name, files, 30, { library: true });
      expect(derived).toHaveLength(30);
      for (const { stateIn = "" } of derived) {
        const { small, wide, at, table, len, data, ratio } = JSON.parse(stateIn);
        expect([small, ...table].every(within(0, 255)) && data.every(within(-32_768, 32_767)), stateIn).toBe(true);
        expect(within(-(2 ** 63), 2 ** 63)(wide) && Number.isFinite(ratio), stateIn).toBe(true);
        expect(table.length === 4 && within(0, 4)(at) && within(0, data.length)(len), stateIn).toBe(true);
      }
    }),
    SEEDED,
  );
});

test("they reach the edges of integers, and the constants of the C", () => {
  const c = 'if (n == 48611 || !strcmp(word, "--secret")) return 1;';
  const words = derive("p", [{ argv: ["5"] }], 1000, { c }).flatMap(({ argv }) => argv);
  expect(words).toEqual(expect.arrayContaining(["-5", "2147483648", "48611", "--secret", ""]));
});

test("vectors with no input give none, and a huge one gives small ones", () => {
  expect(derive("p", [{}], 5)).toEqual([]);
  const sizes = derive("p", [{ stdin: "1 2\n".repeat(200_000) }], 20).map(({ stdin }) => stdin.length);
  expect(sizes).toHaveLength(20);
  expect(Math.max(...sizes)).toBeLessThan(10_000);
});
