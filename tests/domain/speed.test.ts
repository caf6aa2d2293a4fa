import { expect, test } from "vitest";
import { enoughRounds, type Round, speedOf, Stopwatch, worthTiming } from "../../src/domain/measures/speed.ts";

const run = (ms: number, peakKb = 1000) => ({ micros: 1000 * ms, peakKb });
const round = (c: number, rust: number): Round => ({ c: [run(c)], rust: [run(rust)] });

test("the ratio is the median of the rounds, so one disturbed round does not move it", () => {
  expect(speedOf([round(50, 100), round(50, 900), round(40, 120)])).toEqual({ time_ratio: 3, memory_ratio: 1 });
});

test("a round adds up its vectors' times, and takes the highest of their peaks", () => {
  const both = { c: [run(30, 1000), run(70, 4000)], rust: [run(40, 6000), run(10, 2000)] };
  expect(speedOf([both])).toEqual({ time_ratio: 0.5, memory_ratio: 1.5 });
});

test("a kernel that reports no time or memory gives no infinite ratio", () => {
  expect(speedOf([{ c: [run(0, 0)], rust: [run(50, 0)] }])).toEqual({ time_ratio: 100, memory_ratio: null });
});

test("vectors that turn out short give no figure, and no second round", () => {
  expect(speedOf([round(2, 19)])).toBeUndefined();
  expect(enoughRounds([round(2, 19)], 0)).toBe(true);
});

test("rounds go on to five, or until three seconds have passed", () => {
  const rounds = (count: number) => Array(count).fill(round(50, 50));
  expect([0, 4, 5].map((count) => enoughRounds(rounds(count), 2999))).toEqual([false, false, true]);
  expect([0, 1].map((count) => enoughRounds(rounds(count), 3000))).toEqual([false, true]);
});

test("a vector is long only if each of its runs was", () => {
  const stopwatch = new Stopwatch();
  for (const micros of [90_000, 1000]) stopwatch.note("cold", micros);
  for (const micros of [30_000, 40_000]) stopwatch.note("long", micros);
  expect(stopwatch.longEnough()).toEqual({ long: 30_000 });
});

test("the three longest counted vectors are timed, as far as three seconds allow", () => {
  const names = ["a", "b", "c", "d", "e"];
  expect(worthTiming(names)).toEqual([]);
  expect(worthTiming(names, { a: 3e4, b: 4e4, leftOut: 9e4 }, { a: 3e4, c: 5e4, d: 2e4 })).toEqual(["a", "c", "b"]);
  expect(worthTiming(names, { a: 9e6, b: 4e4 })).toEqual(["a"]);
});
