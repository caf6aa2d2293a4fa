import { expect, test } from "vitest";
import { idiomaticity } from "../../src/domain/measures/idiomaticity.ts";
import { withoutSilencers } from "../../src/domain/text/rust-text.ts";

const warnings = (count: number, suppressed = false) =>
  Array(count).fill({ lint: "x", message: "", line: 1, suppressed });

test.each([
  ["five blocks and ten pointers are free", "unsafe {}".repeat(5) + "*mut T ".repeat(10), 0, 100],
  ["the sixth block costs 2", "unsafe{} ".repeat(6), 0, 98],
  ["the eleventh pointer costs 1", "*const T ".repeat(11), 0, 99],
  ["a pointer counts whatever it points to", "*mut ::core::ffi::c_int, *const [u8], *mut ()".repeat(4), 0, 98],
  ["a cast counts twice", "p as *mut T; ".repeat(6), 0, 98],
  ["an unsafe fn is no block", "unsafe fn f() {} ".repeat(9), 0, 100],
  ["a warning costs 3", "", 4, 88],
  ["the score stops at 0", "", 40, 0],
])("%s", (_, code, count, score) => {
  expect(idiomaticity(code, warnings(count)).score).toBe(score);
});

test("a silenced warning costs as much as any, and is counted apart", () => {
  expect(idiomaticity("", warnings(2, true))).toMatchObject({ score: 94, clippy_warnings: 0, suppressed_warnings: 2 });
});

test("silencers are disarmed in attributes alone, and lines stay put", () => {
  const code = '#![allow(a,\n b)]\n#[cfg(not(clippy))] fn f() { x.expect("#[allow(c)]"); }';
  expect(withoutSilencers(code)).toBe(
    '#![allow(\nunused_results)]\n#[cfg(not(any()))] fn f() { x.expect("#[allow(c)]"); }',
  );
});
