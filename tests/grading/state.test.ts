import fc from "fast-check";
import { expect, test } from "vitest";
import type { Rules } from "../../src/domain/program.ts";
import { compareState, repeatsState } from "../../src/grading/vectors/state.ts";

function likeness(expected: string, actual: string, rules: Rules = "older") {
  const { mismatches, unsure } = compareState(`{"x":${expected}}`, `{"x":${actual}}`, rules);
  return mismatches.length > 0 ? "different" : unsure ? "for the runner" : "same";
}

test.each([
  ["18446744073709551615", "18446744073709551615", "same"],
  ["18446744073709551615", "18446744073709551614", "different"],
  ["2", "2.0", "same"],
  ["1e2", "100.0", "same"],
  ["0.0", "-0.0", "same"],
  ["0.10000000149011612", "0.1", "for the runner"],
  ["0.1", "0.10000001", "different"],
  ["1.0", "1", "for the runner"],
  ["1", "null", "different"],
  ["1", "true", "different"],
  ['"1"', "1", "different"],
  ["null", "5", "same"],
  ["[null]", "[5]", "different"],
  ["[null]", "[null]", "for the runner"],
  ['"é"', "[195,169]", "same"],
  ['""', "[]", "same"],
  ['"a"', "[97,0]", "different"],
  ["[1,2]", "[2,1]", "different"],
  ["[1,2]", "[1,2,3]", "different"],
  ["[1,2]", '{"a":1,"b":2}', "same"],
  ['{"a":1,"b":[{"c":2}]}', '{"b":[{"c":2}],"a":1}', "same"],
  ['{"a":1,"b":[{"c":2}]}', '{"a":1,"b":[{"c":3}]}', "different"],
  ['{"a":1}', '{"a":1,"b":2}', "for the runner"],
  ['{"a":1,"constructor":2}', '{"a":1}', "for the runner"],
  ['{"Left":1}', '{"Right":1}', "different"],
])("expected %s and actual %s are %s", (expected, actual, outcome) => {
  expect(likeness(expected, actual)).toBe(outcome);
});

test("only the newer rules put a near float to the runner, and only at the top", () => {
  expect(likeness("1.0", "1.0000005", "newer")).toBe("for the runner");
  expect(likeness("1.0", "1.0000005", "older")).toBe("different");
  expect(likeness("[1.0]", "[1.0000005]", "newer")).toBe("different");
  expect(likeness("1.0", "1.01", "newer")).toBe("different");
  expect(likeness("1000000", "1000001", "newer")).toBe("different");
});

test("no two integers are confused", () => {
  fc.assert(
    fc.property(fc.bigInt(-(2n ** 127n), 2n ** 128n), fc.bigInt(-2n, 2n), (value, step) => {
      expect(likeness(`${value}`, `${value + step}`, "newer")).toBe(step === 0n ? "same" : "different");
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("a field that the vector leaves out is not checked, and one that the state lacks differs", () => {
  expect(compareState('{"a":1,"c":3}', '{"a":1,"b":2}', "older").mismatches).toEqual([
    { what: "state.c", expected: "3", actual: "(absent)" },
  ]);
});

test("the runner is asked about the doubtful fields alone, with every digit", () => {
  const { unsure } = compareState('{"a":7,"b":[0.100000001490116119]}', '{"a":7,"b":[0.1]}', "older");
  expect(unsure?.expected).toBe('{"b":[0.100000001490116119]}');
});

test("a C string is shown as text", () => {
  expect(compareState('{"s":"ab"}', '{"s":[97,99]}', "older").mismatches[0]).toMatchObject({ actual: '"ac"' });
});

test.each(["", "[]", "5", '{"a":'])("the state %j is refused", (state) => {
  expect(() => compareState("{}", state, "older")).toThrow(SyntaxError);
});

test("a second run repeats the first when the fields asked about are exactly the same", () => {
  const first = '{"a":{"x":[null,0.1],"y":1},"pointer":1}';
  expect(repeatsState('{"a":0}', first, '{"a":{"y":1,"x":[null,0.1]},"pointer":2}')).toBe(true);
  expect(repeatsState('{"a":0}', first, '{"a":{"x":[null,0.10000000000000002],"y":1}}')).toBe(false);
  expect(repeatsState('{"a":0}', first, '{"a":{"x":[null,0.1],"y":1,"z":2}}')).toBe(false);
  expect(repeatsState('{"a":0}', first, "{}")).toBe(false);
  expect(repeatsState('{"a":0}', first, '{"a":')).toBe(false);
});

test("a nested string is shown as text, so that the difference shown is the real one", () => {
  const [mismatch] = compareState(
    '{"s":{"id":"12","x":1,"user":"a"}}',
    '{"s":{"user":[98],"x":1.0,"id":[49,50]}}',
    "older",
  ).mismatches;
  expect(mismatch).toEqual({
    what: "state.s",
    expected: '{"id":"12","x":1,"user":"a"}',
    actual: '{"id":"12","x":1,"user":"b"}',
  });
});
