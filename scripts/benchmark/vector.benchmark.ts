import { join } from "node:path";
import { expect, test } from "vitest";
import { read } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER, doubler, prints, under } from "../../tests/support/programs.ts";
import { millis, run, secondsOf, show, sideBySide, timedBench } from "./measure.ts";

const [FEW, MANY] = [10, 2010];

const withVectors = (count: number) => {
  const vectors = Array.from({ length: count }, (_, n) => [
    `test_vectors/${n + 1}.json`,
    JSON.stringify({ argv: [n], ...prints(`${2 * n}\n`) }),
  ]);
  return writeTree(scratch(), {
    ...under("c/p", { ...doubler(), ...Object.fromEntries(vectors) }),
    "r/p/1.rs": DOUBLER.right,
  });
};

/** From the run's own log, as the rest of the command would drown the difference. */
async function testStepOf(cwd: string): Promise<number> {
  const { stdout } = await timedBench(["c", "--models", "replay/r", "--format", "json"], { cwd });
  const { success_count, run_dir } = JSON.parse(stdout);
  expect(success_count).toBe(1);
  const events = read(run_dir, "events.jsonl").trim().split("\n");
  return events.map((line) => JSON.parse(line)).find(({ type, step }) => type === "step_finished" && step === "test")
    .secs;
}

test("one more vector", async () => {
  const [few, many] = [withVectors(FEW), withVectors(MANY)];
  const driver = join(few, "driver");
  await run("rustc", ["-C", "opt-level=3", "-C", "strip=debuginfo", "-o", driver, join(few, "r/p/1.rs")]);
  const loop = `n=${MANY - FEW}; while [ $n -gt 0 ]; do ${driver} $n; n=$((n - 1)); done > /dev/null`;
  const [bare, ours] = await sideBySide(
    5,
    () => secondsOf(() => run("sh", ["-ec", loop], { env: { PATH: "/usr/bin:/bin" } })),
    async () => (await testStepOf(many)) - (await testStepOf(few)),
  );
  const each = (secs: number) => millis(secs / (MANY - FEW));
  show("One more vector, over starting its binary", ours / bare, `${each(ours)} and ${each(bare)}`);
});
