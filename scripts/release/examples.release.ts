/** The examples as a whole, which cost a runner for each library and a set of crates for each mechanical crate. */
import { expect, test } from "vitest";
import { EXAMPLES } from "../../tests/support/bench.ts";
import { benchHere, benchJsonHere } from "../../tests/support/bench-here.ts";

test("the examples are clean", async () => {
  const { report } = await benchJsonHere(["validate", EXAMPLES]);
  expect(report.total_programs).toBeGreaterThanOrEqual(12);
  expect(report.ok_count).toBe(report.total_programs);
});

test("the example library's port is verified with no flag, and is all safe", async () => {
  const { stdout } = await benchHere(["check", `${EXAMPLES}/tally/c`, `${EXAMPLES}/tally/port`, "--format", "json"]);
  const symbols = { missing: [], unreached: [] };
  expect(JSON.parse(stdout).results).toMatchObject([{ verified: true, port_score: 1, symbols }]);
});

test("baseline/c2rust passes with each mechanical crate, and skips programs that have none", async () => {
  const { report } = await benchJsonHere([EXAMPLES, "--models", "baseline/c2rust"]);
  const graded = report.results.filter(({ status }) => status !== "skipped");
  expect(graded.map(({ program, status }) => `${program} ${status}`)).toEqual(
    ["expand_tabs", "rpn_calc", "blend565_lib", "hex_encode_lib"].map((name) => `${name} success`),
  );
  expect(graded.every(({ idiomaticity }) => idiomaticity.score < 100)).toBe(true);
});
