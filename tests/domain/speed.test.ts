import { expect, test } from "vitest";
import { enoughRounds, type Round, speedOf } from "../../src/domain/measures/rounds.ts";
import { scaleUp } from "../../src/domain/measures/scaling.ts";
import { type Scaling, Stopwatch, worthTiming } from "../../src/domain/measures/speed.ts";
import { fileBytes, regularFile, regularFiles } from "../../src/domain/vector-files.ts";
import type { Vector } from "../../src/domain/vector.ts";

const run = (ms: number, peakKb = 1000) => ({ micros: 1000 * ms, peakKb });
const round = (c: number, rust: number): Round => ({ c: [run(c)], rust: [run(rust)] });

test("the ratio is the median of the rounds, so neither a disturbed round nor a drifting machine moves it", () => {
  const rounds = [round(50, 100), round(50, 900), round(100, 200), round(20, 38), round(40, 84)];
  expect(speedOf(rounds)).toMatchObject({ time_ratio: 2, time_spread: [2, 2.1], rounds: 5, c_secs: 0.05 });
});

test("a round adds up its runs' times, and takes the highest of their peaks", () => {
  const both = { c: [run(30, 1000), run(70, 4000)], rust: [run(40, 6000), run(10, 2000)] };
  expect(speedOf([both])).toMatchObject({ time_ratio: 0.5, memory_ratio: 1.5, c_peak_kb: 4000 });
});

test("a kernel that reports no time or memory gives no infinite ratio", () => {
  expect(speedOf([{ c: [run(0, 0)], rust: [run(50, 0)] }])).toMatchObject({ time_ratio: 500, memory_ratio: null });
});

test("rounds go on until the median is steady, or the budget is spent", () => {
  const count = (next: (index: number) => Round) => {
    const rounds: Round[] = [];
    while (!enoughRounds(rounds, 500_000)) rounds.push(next(rounds.length));
    return rounds.length;
  };
  expect(count(() => round(10, 10))).toBe(7);
  expect(count((index) => round(10, index % 2 ? 5 : 15))).toBe(25);
  expect(count((index) => round(1, 1 + (index % 2)))).toBe(31);
  expect(count(() => round(10, 600))).toBe(3);
  expect(count(() => round(10, 3000))).toBe(1);
});

test("a vector is long only if each of its runs was", () => {
  const stopwatch = new Stopwatch();
  for (const micros of [90_000, 1000]) stopwatch.note("cold", micros);
  for (const micros of [30_000, 40_000]) stopwatch.note("long", micros);
  expect(stopwatch.longEnough()).toEqual({ long: 30_000 });
});

test("the three longest counted vectors are timed, as far as they are brief", () => {
  const names = ["a", "b", "c", "d", "e"];
  expect(worthTiming(names)).toEqual([]);
  expect(worthTiming(names, { a: 6e4, b: 4e4, c: 5e4, d: 2e4, leftOut: 9e4 })).toEqual(["a", "c", "b"]);
  expect(worthTiming(names, { a: 9e6, b: 4e4 })).toEqual(["a"]);
});

const vector = (parts: Partial<Vector>) => ({ argv: [], stdin: "", ...parts }) as Vector;

test.each<[Scaling["way"], string, string | undefined]>([
  ["whole", "é\n", "é\né\n"],
  ["whole", "", undefined],
  ["counted", "3\n7 8 9\n", "6\n7 8 9\n7 8 9\n"],
  ["counted", "2\na b\nc d\n", "4\na b\nc d\na b\nc d\n"],
  ["counted", "5\n7 8 9\n", undefined],
  ["lines", "head\nrow\nquit\n", "head\nrow\nrow\nquit\n"],
  ["argument", "text", undefined],
])("scaling by %s makes %j into %j", (way, stdin, longer) => {
  expect(scaleUp(vector({ stdin }), { way, times: 2 })?.stdin).toBe(longer);
});

test("a file that an argument names is made longer, or named again", () => {
  const files = [regularFile("sub/in", Buffer.from([0, 255])), regularFile("sub/table", Buffer.from("longer"))];
  const given = vector({ argv: ["-v", "./in"], cwd: "sub", files });
  const scaled = regularFiles(scaleUp(given, { way: "whole", times: 2 })?.files).map(fileBytes);
  expect(scaled).toEqual([Buffer.from([0, 255, 0, 255]), Buffer.from("longer")]);
  expect(scaleUp(given, { way: "argument", times: 2 })?.argv).toEqual(["-v", "./in", "./in"]);
});
