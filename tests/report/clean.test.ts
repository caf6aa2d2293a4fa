import { expect, test } from "vitest";
import { isClean } from "../../src/domain/measures/port.ts";
import type { Safety } from "../../src/domain/measures/schemas.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { errorKindIn } from "../../src/grading/sanitizer/memory-tools.ts";
import { listCaveats } from "../../src/report/words/caveats.ts";
import { reportOf, runOf, withResults } from "../support/lettered-runs.ts";

const SETTINGS = { ...runOf("r", { a: "1" }).manifest.settings, differential: 20 };
const unsafeOutside = (count: number): Safety => ({
  unsafety: count,
  unsafe_outside_boundary: count,
  libc_calls: 0,
  naming_warnings: 0,
  rustc_warnings: 0,
  clippy_groups: {},
  max_cognitive_complexity: 1,
  rustfmt_clean: true,
});
const SOUND = { differential: { compared: 20, diverged: 0 }, memory_errors: [], safety: unsafeOutside(0) };

test.each<[string, Partial<TranslationResult>, boolean | undefined]>([
  ["a pass with nothing against it", {}, true],
  ["a divergence", { differential: { compared: 20, diverged: 1 } }, false],
  ["a memory error", { memory_errors: ["heap-use-after-free"] }, false],
  ["unsafe code", { safety: unsafeOutside(1) }, false],
  ["no comparison", { differential: undefined }, false],
  ["no sanitized run", { memory_errors: undefined }, false],
  ["no parse", { safety: undefined }, false],
  ["a failure", { status: "failed" }, false],
  ["no verdict", { status: "error" }, undefined],
])("whether a trial is clean: %s", (_, change, clean) => {
  expect(isClean({ status: "success", ...SOUND, ...change }, undefined, SETTINGS)).toBe(clean);
});

test("a score that was not asked for memory errors is neither clean nor not", () => {
  expect(
    isClean({ status: "success", ...SOUND }, { findings: [], notAsked: ["memory_errors"] }, SETTINGS),
  ).toBeUndefined();
});

/** A pass at the first attempt is clean, and one at the second lacks its sanitized run. */
const measured = (outcomes: Record<string, string>) =>
  withResults(runOf("r", outcomes), ({ status, attempts }) => {
    if (status !== "success") return status === "failed" && { clean: false };
    return attempts === 1 ? { ...SOUND, clean: true } : { ...SOUND, memory_errors: undefined, clean: false };
  });

test("programs weigh as in the pass rate, and the interval is that of the same rate of passes", () => {
  const report = reportOf(measured({ a: "12 1s 2s" }));
  const asPasses = reportOf(runOf("r", { a: "1t 1s ts" })).leaderboard[0];
  expect(report.leaderboard[0]).toMatchObject({ pass_rate: 1, clean_pass_rate: expect.closeTo(1 / 3) });
  expect(report.leaderboard[0].clean_pass_rate_ci).toEqual(asPasses.pass_rate_ci);
  expect(listCaveats(report)).toContain("Passes that do not count as clean only because a measure is missing: 2.");
});

test("the clean rates have a paired test of their own, which moves no rank", () => {
  const { leaderboard, comparisons } = reportOf(measured({ a: "22222222", b: "1111111t" }));
  expect(leaderboard.map(({ model, rank }) => `${rank} ${model}`)).toEqual(["1 a", "2 b"]);
  expect(comparisons).toMatchObject([
    {
      could_be_chance: true,
      clean: { difference: -7 / 8, p_value: expect.closeTo(2 / 2 ** 7, 9), could_be_chance: false },
    },
  ]);
});

test("there is no rate without --differential, or if no pass could be compared", () => {
  const plain = runOf("r", { a: "1t", b: "11" });
  for (const run of [plain, withResults(plain, () => ({ clean: false }))]) {
    const { leaderboard, comparisons } = reportOf(run);
    expect(leaderboard.map((row) => row.clean_pass_rate)).toEqual([null, null]);
    expect(comparisons[0]).not.toHaveProperty("clean");
  }
});

test("running out of stack is no memory error", () => {
  expect(errorKindIn("SUMMARY: AddressSanitizer: stack-overflow (driver+0x1)")).toBeUndefined();
  expect(errorKindIn("SUMMARY: AddressSanitizer: double-free (driver+0x1)")).toBe("double-free");
});
