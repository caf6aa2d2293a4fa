import { expect, test } from "vitest";
import { shortLimitSecs } from "../../src/grading/vectors/short-limit.ts";
import { bench } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, under } from "../support/programs.ts";

/** Right, but for how long it sleeps on the doubler's three vectors. */
const sleeping = (millis: number[]) => `fn main() {
    let n: i64 = std::env::args().nth(1).unwrap().parse().unwrap();
    let place = [2, 21, -5].iter().position(|each| *each == n).unwrap();
    std::thread::sleep(std::time::Duration::from_millis([${millis.join()}][place]));
    println!("{}", 2 * n);
}`;
const FOREVER = 1_000_000;

test("the limit is shortened after a time-out, and never before", async () => {
  const cwd = writeTree(scratch(), {
    ...under("c/p", doubler()),
    "hangs/p/1.rs": sleeping([FOREVER, FOREVER, 0]),
    "slow/p/1.rs": sleeping([0, 1200, 0]),
  });
  const flags = ["--test-timeout", "3", "--max-retries", "1", "--format", "json"];
  const { stdout } = await bench(["c", "--models", "replay/hangs,replay/slow", ...flags], { cwd });
  const failures = [expect.stringMatching(/^1.json.*within 3 s/), expect.stringMatching(/^2.json.*within 1 s/)];
  expect(JSON.parse(stdout).results).toMatchObject([
    { failure_kind: "tests", test_vectors: { passed: 1, failures } },
    { status: "success" },
  ]);
});

test.each([
  [30, undefined, 3],
  [30, 800_000, 8],
  [30, 5_000_000, 30],
  [0.5, undefined, 0.5],
])("a limit of %s s, where the C takes %s µs, becomes %s s", (full, cMicros, short) => {
  expect(shortLimitSecs(full, cMicros)).toBe(short);
});
