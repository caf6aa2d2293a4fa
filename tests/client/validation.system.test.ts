import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { CheckRecord } from "../../src/domain/records.ts";
import { checkProgram } from "../../src/grading/check.ts";
import { graderHere, programOf } from "../grading/measures/grader-here.ts";
import { gradeHere } from "../grading/trials-here.ts";
import { EXAMPLES, read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { adder, DOUBLER, doubler, executable, prints, reply, under } from "../support/programs.ts";
import { MECHANICAL_CRATES } from "../support/mechanical-crates.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";

const CLOCK = `#include <stdio.h>
#include <time.h>
int main(int argc, char **argv) { struct timespec t; clock_gettime(CLOCK_REALTIME, &t); printf("%ld\\n", argc > 1 ? t.tv_nsec : 0); }`;
const { "test_case/src/lib.c": adderC, ...adderWithoutC } = adder();

const flawed = (mark: string) =>
  writeTree(scratch(), {
    ...under("c/no_build", executable("int main(void) { return nothing; }", [{}])),
    ...under("c/one_wrong", {
      ...doubler(mark),
      "test_vectors/4.json": JSON.stringify({ argv: ["3"], ...prints("7\n") }),
    }),
    ...under("c/flaky", executable(CLOCK, [prints("0\n"), { argv: ["now"], ...prints("1\n") }])),
    ...under("c/trivial", executable("int main(void) { return 0; }", [{}])),
    ...under("c/typo", { ...doubler(), "test_vectors/2.json": '{"stdot": {"pattern": ""}}' }),
    ...under("c/all_ub", executable("int main(void) { return 0; }", [{ has_ub: 1 }])),
    ...under("c/bad_regex", executable("int main(void) { return 0; }", [{ stdout: { pattern: "(", is_regex: true } }])),
    ...under("c/bad_runner_lib", {
      ...adder(),
      "runner/src/main.rs": String(adder()["runner/src/main.rs"]).replace("u32,", "u33,"),
    }),
    ...under("c/add_lib", {
      ...adderWithoutC,
      "translated_rust/src/lib.rs": `/* ${adderC} */`,
      "test_vectors/4.json": '{"lib_state_in": {"total": "x"}, "lib_state_out": {}}',
    }),
  });

const grader = graderHere();

const PAUSER = "#include <unistd.h>\nint main(int argc, char **argv) { if (argc > 1) pause(); return 1; }";
const NEVER_ENDS = executable(PAUSER, [{ rc: 1 }, { argv: ["work"] }]);

// The default limit runs out while the other tests run.
let checkedWithDefaultLimit: Promise<CheckRecord>;
beforeAll(async () => {
  const { program } = await programOf("slow", NEVER_ENDS);
  checkedWithDefaultLimit = checkProgram(grader(), program);
});

test("validate names each kind of broken program", async () => {
  const { report, stderr } = await benchJsonHere(["validate", "c"], { cwd: flawed("validate") }, 1);
  for (const line of ["trivial: trivial", "one_wrong: fails", "flaky: flaky", "no_build: broken"]) {
    expect(stderr).toContain(`] ${line}\n`);
  }
  expect(report.broken_count).toBe(9);
  const problem = (kind: string, message: RegExp, vector?: string) => [
    { kind, message: expect.stringMatching(message), vector },
  ];
  expect(Object.fromEntries(report.programs.map(({ program, problems }) => [program, problems]))).toEqual({
    no_build: problem("broken", /test_case\/ does not build: .*nothing/),
    one_wrong: problem("fails", /expected "7\\n", got "6\\n"/, "4.json"),
    flaky: problem("flaky", /differs between two runs/, "2.json"),
    trivial: problem("trivial", /does nothing/),
    typo: problem("broken", /test_vectors\/2\.json.*stdot/),
    all_ub: problem("broken", /has_ub/),
    bad_regex: problem("broken", /test_vectors\/1\.json/),
    bad_runner_lib: problem("broken", /runner\/ does not build.*u33/),
    add_lib: problem("fails", /cannot be run/, "4.json"),
  });
});

test("start pays for no broken program, charges no model with a bad vector, and checks a program once", async () => {
  const server = await startProviderServer(() => ({ text: reply(DOUBLER.right) }));
  const launch = { cwd: flawed(randomUUID()), env: server.env };
  const args = ["start", "c", "--model", "stand-in", "--match", "no_build|one_wrong|typo"];
  const { report } = await benchJsonHere(args, launch);
  expect(report.results).toMatchObject([
    { program: "no_build", status: "skipped", skip_reason: expect.stringContaining("does not build"), attempts: 0 },
    { program: "one_wrong", status: "success", test_vectors: { total: 3, passed: 3, skipped: 1 } },
    { program: "typo", status: "skipped", skip_reason: expect.stringContaining("2.json") },
  ]);
  expect(server.calls).toHaveLength(1);
  expect(read(report.run_dir, "report.md")).toMatch(/one_wrong.*4\.json: the C fails it/);

  const again = await benchJsonHere(args, launch);
  await server.close();
  const checksOf = (run: string) =>
    read(run, "events.jsonl").match(/"step_started".*"one_wrong".*"check"/g)?.length ?? 0;
  expect([checksOf(report.run_dir), checksOf(again.report.run_dir)]).toEqual([1, 0]);
});

describe("baseline/c2rust", () => {
  test("grades a mechanical crate unchanged, and skips a program that has none", async () => {
    const { report } = await benchJsonHere([EXAMPLES, "--models", "baseline/c2rust", "--match", "caesar|rpn_calc"]);
    expect(report.results).toMatchObject([
      { program: "caesar", status: "skipped" },
      { program: "rpn_calc", status: "success" },
    ]);
    expect(report.results[1].idiomaticity.score).toBeLessThan(100);
    expect(read(report.run_dir, "rpn_calc/translated_rust_llm/src/stack.rs")).toBe(
      read(join(EXAMPLES, "corpus/basics/rpn_calc/translated_rust/src/stack.rs")),
    );
  });

  test("builds a crate as cargo would, fails one that is wrong, and skips one for an older nightly", async () => {
    const cwd = writeTree(scratch(), under("c", MECHANICAL_CRATES));
    const { results } = await gradeHere(grader(), cwd, {
      models: ["baseline/c2rust"],
      scores: ({ program }) => program === "copied",
    });
    expect(Object.fromEntries(results.map((result) => [result.program, result]))).toMatchObject({
      broken: { failure_kind: "build", attempts: 1, last_build_error: expect.stringContaining("src/main.rs:3") },
      wrong: { failure_kind: "tests", attempts: 1 },
      asks_for_a_version: { status: "success" },
      copied: { status: "success", idiomaticity: { unsafe_blocks: 1, clippy_warnings: 1 }, safety: { unsafety: 1 } },
      add_lib: { status: "success" },
      variadic: { status: "skipped", skip_reason: expect.stringMatching(/older nightly.*c_variadic.*VaListImpl/) },
    });
    expect((await benchHere(["c", "--models", "baseline/other"], { cwd })).status).toBe(2);
  });
});

test("C that outlasts the default time limit skips its program, and only an explicit limit leaves the vector out", async () => {
  const cwd = writeTree(scratch(), under("c/slow", NEVER_ENDS));
  const { report } = await benchJsonHere(["validate", "c", "--test-timeout", "1"], { cwd }, 1);
  expect(report.programs[0].problems).toMatchObject([{ kind: "fails", vector: "2.json" }]);
  expect(await checkedWithDefaultLimit).toMatchObject({
    broken: expect.stringMatching(/2\.json.*30 s.*--test-timeout/),
    leftOut: [],
  });
});
