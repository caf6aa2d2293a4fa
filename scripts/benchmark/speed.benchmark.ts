import { spawn } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { TranslationReport } from "../../src/domain/report.ts";
import { EXAMPLES } from "../../tests/support/bench.ts";
import { show, timedBench } from "./measure.ts";

const MODELS = ["expert", "learner", "novice"].map((skill) => `replay/${join(EXAMPLES, "scripted", skill)}`);

/** The instruction ratio of each of the demo's passes. The C's counts may come from the cache, but never the Rust's. */
async function ratios() {
  const args = [join(EXAMPLES, "corpus"), "--models", MODELS.join(), "--differential", "1", "--format", "json"];
  const { results }: TranslationReport = JSON.parse((await timedBench(args)).stdout);
  return results.filter(({ status }) => status === "success").map(({ metrics }) => metrics?.instruction_ratio.value);
}

test("the demo's speed figures, taken again on a busy machine", async ({ onTestFinished }) => {
  const first = await ratios();
  const spinners = Array.from({ length: availableParallelism() }, () => spawn(process.execPath, ["-e", "for (;;);"]));
  onTestFinished(() => spinners.forEach((spinner) => spinner.kill()));
  const second = await ratios();

  const apart = first.flatMap((one, index) => {
    const other = second[index];
    return one && other ? Math.max(one / other, other / one) : [];
  });
  const detail = `the furthest apart of ${apart.length} passes counted, of ${first.length}`;
  show("An instruction ratio on a busy machine, beside its first reading", Math.max(...apart), detail);
  expect(apart.length).toBeGreaterThan(first.length / 2);
  expect(Math.max(...apart)).toBeLessThan(1.1);
});
