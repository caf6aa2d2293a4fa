import { expect, test } from "vitest";
import { ANYTHING } from "../../src/domain/vector.ts";
import { steadyOutput } from "../../src/grading/differential/steady-output.ts";
import { matchesStream } from "../../src/grading/regex/pattern.ts";

const steadyIn = (runs: string[]) => steadyOutput(runs.map((text) => Buffer.from(text, "latin1")));
const LONG = "a line that never varies\n".repeat(400);

test.each<[string, string[], string[], string[]]>([
  [
    "a verdict beside a time",
    ["sum: ok (  0.01 ms)\n", "sum: ok (7654.32 ms)\n"],
    ["sum: ok (1.2e+03 s)\n", "sum: ok (  inf us)\n"],
    ["sum: FAIL (  0.01 ms)\n", "sum: ok (  0.01 ms)\nFAIL\n", "sum: ok (  0.01 ms) FAIL\n", ""],
  ],
  [
    "a count of failures beside a time",
    ["12 passed, 0 failed, errors: 0 in 3s\n", "12 passed, 0 failed, errors: 0 in 9s\n"],
    ["12 passed, 0 failed, errors: 0 in 0.5ms\n"],
    ["12 passed, 1 failed, errors: 0 in 3s\n", "12 passed, 0 failed, errors: 10 in 3s\n"],
  ],
  [
    "a steady line, to the letter",
    ["crc [a|b] <1> = 17\npid 40\n", "crc [a|b] <1> = 17\npid 41\n"],
    ["crc [a|b] <1> = 17\npid 7\n"],
    ["crc [a|b] <1> = 18\npid 40\n"],
  ],
  [
    "a measurement that happened to be steady",
    ["took 0 ms\nA is faster\nseed 1\nok\n", "took 0 ms\nA is faster\nseed 2\nok\n"],
    ["took 3 s\nA is slower\nseed 3\nok\n"],
    ["took 0 ms\nA is faster\nseed 1\nbad\n"],
  ],
  [
    "the words around random data",
    ["key ab cd: ok\n", "key 9f: ok\n"],
    ["key : ok\n", "key x y z: ok\n"],
    ["key ab cd: FAIL\n"],
  ],
  [
    "the lines among a varying number of others",
    ["start\ntick\nsum 3\ndone in 1 s\n", "start\ntick\ntick\nsum 3\ndone in 2 s\n"],
    ["start\nsum 3\nslow!\ndone in 9 s\n"],
    ["start\ntick\nsum 4\ndone in 1 s\n", "start\ntick\nsum 3\n"],
  ],
  ["the end of a long output", [`${LONG}ok 1\n`, `${LONG}ok 2\n`], [`${LONG}ok 3\n`], [`${LONG}FAIL 1\n`]],
])("%s is compared", (_, runs, right, wrong) => {
  const expected = steadyIn(runs);
  const passes = (text: string) => matchesStream(expected, Buffer.from(text), "bundled");
  expect([...runs, ...right, ...wrong].filter(passes)).toEqual([...runs, ...right]);
});

test.each([
  ["random bytes", ["ok \x01\n", "ok a\n"]],
  ["bytes that are not UTF-8", ["ok \xff\n", "ok a\n"]],
  ["only random words", ["one\n", "two\n"]],
  ["lines in a varying order and number", ["a\nb\n", "b\na\nc\n"]],
])("output with %s is not compared", (_, runs) => {
  expect(steadyIn(runs)).toBe(ANYTHING);
});
