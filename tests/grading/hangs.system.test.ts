import { expect, test } from "vitest";
import { chooseHeldOutVectors } from "../../src/domain/outcome.ts";
import { shortLimitSecs } from "../../src/grading/vectors/judge.ts";
import { read } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { adder, adderIn, doubler, under } from "../support/programs.ts";
import { graderHere } from "./measures/grader-here.ts";
import { gradeHere } from "./trials-here.ts";

const grader = graderHere();

/** Right, but for how long it sleeps on the doubler's three vectors. */
const sleeping = (millis: number[]) => `fn main() {
    let n: i64 = std::env::args().nth(1).unwrap().parse().unwrap();
    let place = [2, 21, -5].iter().position(|each| *each == n).unwrap();
    std::thread::sleep(std::time::Duration::from_millis([${millis.join()}][place]));
    println!("{}", 2 * n);
}`;
const FOREVER = 1_000_000;
const NAMES = ["1.json", "2.json", "3.json"];

test.concurrent(
  "after a time-out, and never before, a slow vector is stopped early and counts as not run",
  async () => {
    const cwd = writeTree(scratch(), {
      ...under("c/p", doubler()),
      "hangs/p/1.rs": sleeping([FOREVER, 1500, 0]),
      "slow/p/1.rs": sleeping([0, 1200, 0]),
    });
    const { results } = await gradeHere(grader(), cwd, { models: ["replay/hangs", "replay/slow"], testTimeout: 3 });
    const failures = [expect.stringMatching(/^1.json.*within 3 s/)];
    expect(results).toMatchObject([
      { failure_kind: "tests", test_vectors: { total: 3, passed: 1, failed: 1, not_run: 1, failures } },
      { status: "success" },
    ]);
  },
);

test.concurrent("so it is for a library, and among held-out vectors", async () => {
  const cwd = writeTree(scratch(), {
    ...under("c/add_lib", adder()),
    "r/add_lib/1.rs": adderIn("while step < 2 { std::thread::park() }"),
    ...under("c/p", doubler()),
    "r/p/1.rs": sleeping(NAMES.map((name) => (chooseHeldOutVectors("p", NAMES, 0.5).includes(name) ? FOREVER : 0))),
  });
  const { run, results } = await gradeHere(grader(), cwd, { models: ["replay/r"], testTimeout: 2, holdout: 0.5 });
  const limitsOf = (trial: string) => {
    const { verdicts, heldOut } = JSON.parse(read(run.folder, "records/attempts", trial, "1-1.test.json"));
    return [verdicts, heldOut].map((group) => JSON.stringify(group).match(/within \d+ s|not_run/g) ?? []);
  };
  expect(limitsOf("m0-p0-s1")).toEqual([["within 2 s"], ["not_run"]]);
  expect(limitsOf("m0-p1-s1")).toEqual([[], ["within 2 s", "not_run"]]);
  expect(results.map(({ status }) => status)).toEqual(["failed", "failed"]);
});

test.each([
  [30, undefined, 3],
  [30, 800_000, 8],
  [30, 5_000_000, 30],
  [0.5, undefined, 0.5],
])("a limit of %s s, where the C takes %s µs, becomes %s s", (full, cMicros, short) => {
  expect(shortLimitSecs(full, cMicros)).toBe(short);
});
