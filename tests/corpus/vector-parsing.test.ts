import fc from "fast-check";
import { expect, test } from "vitest";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import { BrokenProgram } from "../../src/domain/fault.ts";
import { Vector } from "../../src/domain/vector.ts";

const SEEDED = { seed: 1, numRuns: 300 };
const executable = (text: string) => parseVector("1.json", text, "executable");
const library = (text: string) => parseVector("1.json", text, "library");

test("an empty vector expects silence and status 0", () => {
  const silent = { pattern: "", isRegex: false };
  const defaults = {
    name: "1.json",
    argv: [],
    stdin: "",
    env: {},
    stdout: silent,
    stderr: silent,
    rc: 0,
    hasUb: false,
  };
  expect(executable("{}")).toEqual(defaults);
  expect(library("{}")).toEqual({ ...defaults, stateIn: "{}", stateOut: "{}" });
});

test("null means absent", () => {
  const nulls = '{"argv":null,"stdout":{"pattern":"","is_regex":null},"rc":null,"has_ub":null,"lib_state_in":null}';
  expect(library(nulls)).toEqual(library("{}"));
});

test("numbers in argv are spelled as Python prints them", () => {
  const { argv } = executable(
    '{"argv":[18446744073709551615,-0,1.50,2.0,1E5,1e16,1e-5,0.0001,-0.0,1.5e300,-1e999,"007"]}',
  );
  expect(argv.join(" ")).toBe("18446744073709551615 0 1.5 2.0 100000.0 1e+16 1e-05 0.0001 -0.0 1.5e+300 -inf 007");
});

test("a state keeps every digit", () => {
  const { stateIn } = library('{"lib_state_in": { "n": 18446744073709551615,\n "x": [1.0, -0.0], "s": "a \\u00e9" }}');
  expect(stateIn).toBe('{"n":18446744073709551615,"x":[1.0,-0.0],"s":"a é"}');
});

test.each(['"overflow"', "1", "false", '""'])("has_ub: %s marks the vector, which needs nothing else", (value) => {
  expect(executable(`{"has_ub":${value},"stdout":{}}`).hasUb).toBe(true);
});

test.each([
  ["", "is empty"],
  ["[]", "is not a JSON object"],
  ['{\n"rc": 0,\n}', /not valid JSON.*line 3/],
  ['{\n"rc": nope}', /not valid JSON.*line 2/],
  ['{"stdot":null}', 'unknown key "stdot"'],
  ['{"__proto__":{}}', "unknown key"],
  ['{"stdout":{"pattern":"a","regex":true}}', /stdout: .*"regex"/],
  ['{"rc":0,"r\\u0063":1}', "Duplicate key 'rc'"],
  ['{"lib_state_in":{"a":1,"a":2}}', "Duplicate key 'a' encountered on line 1"],
  ['{"stdout":"hi"}', "stdout: expected object"],
  ['{"stdout":{}}', "stdout.pattern"],
  ['{"rc":"0"}', "rc: expected number"],
  ['{"rc":0.5}', "rc: expected int"],
  ['{"argv":[true]}', "argv.0: expected a string or a number"],
  ['{"argv":["a\\u0000"]}', "argv.0: holds a NUL"],
  ['{"env":{"A":"\\u0000"}}', "env.A: holds a NUL"],
  ['{"env":{"A=B":""}}', "env: a name"],
  ['{"stdin":"\\ud800"}', "surrogate"],
  ['{"lib_state_in":[1]}', "lib_state_in: expected an object"],
  ['{"lib_state_out":{"a":1}}', "no runner/"],
])("%j is refused: %s", (text, cause) => {
  expect(() => executable(text)).toThrow(BrokenProgram);
  expect(() => executable(text)).toThrow(cause);
});

test("nesting past the limit is refused, but brackets in a string are only text", () => {
  expect(() => library(`{"note":${"[".repeat(1e6)}`)).toThrow("nested over the limit");
  expect(library(`{"stdin":"${"[".repeat(1000)}"}`).stdin).toHaveLength(1000);
});

test("whatever is written is read back, however it is indented", () => {
  const text = fc.string({ unit: fc.constantFrom(...'a"\\{}[],: \n\ré😀') });
  const written = fc.record({
    argv: fc.array(text),
    stdin: text,
    stdout: fc.record({ pattern: text, is_regex: fc.boolean() }),
    rc: fc.nat(255),
    lib_state_out: fc.dictionary(text, fc.jsonValue({ maxDepth: 3 })),
  });
  fc.assert(
    fc.property(written, fc.nat(4), ({ stdout, lib_state_out, ...plain }, indent) => {
      expect(library(JSON.stringify({ ...plain, lib_state_out, stdout }, null, indent))).toMatchObject({
        ...plain,
        stdout: { pattern: stdout.pattern, isRegex: stdout.is_regex },
        stateOut: JSON.stringify(lib_state_out),
      });
    }),
    SEEDED,
  );
});

test("a damaged vector is either valid or refused with a cause", () => {
  const whole = '{"argv":["a",1.5],"env":{"A":"b"},"stdout":{"pattern":"x\\n"},"rc":1,"lib_state_in":{"n":[1,{}]}}';
  const patch = fc.oneof(fc.constantFrom("", ...'"\\{}[],:'), fc.json({ maxDepth: 2 }));
  fc.assert(
    fc.property(fc.nat(whole.length), fc.nat(8), patch, (at, length, inserted) => {
      try {
        Vector.parse(library(whole.slice(0, at) + inserted + whole.slice(at + length)));
      } catch (error) {
        expect(error).toBeInstanceOf(BrokenProgram);
      }
    }),
    { ...SEEDED, numRuns: 2000 },
  );
});
