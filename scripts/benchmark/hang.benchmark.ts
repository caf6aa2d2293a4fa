import { expect, test } from "vitest";
import { read } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { doubler, prints, under } from "../../tests/support/programs.ts";
import { secs, show, timedBench } from "./measure.ts";

const VECTORS = 24;
const LIMIT_SECS = Number(process.env.HANG_LIMIT_SECS ?? 30);

test(`an attempt that hangs on ${VECTORS} vectors`, async () => {
  const vectors = Array.from({ length: VECTORS }, (_, n) => [
    `test_vectors/${n + 1}.json`,
    JSON.stringify({ argv: [n], ...prints(`${2 * n}\n`) }),
  ]);
  const cwd = writeTree(scratch(), {
    ...under("c/p", { ...doubler(), ...Object.fromEntries(vectors) }),
    "r/p/1.rs": "fn main() { loop { std::thread::park(); } }",
  });
  const flags = ["--test-timeout", `${LIMIT_SECS}`, "--max-retries", "1", "--format", "json"];
  const { results, run_dir } = JSON.parse((await timedBench(["c", "--models", "replay/r", ...flags], { cwd })).stdout);
  expect(results).toMatchObject([{ failure_kind: "tests", test_vectors: { failed: VECTORS } }]);

  const lines = read(run_dir, "events.jsonl").trim().split("\n");
  const step = lines
    .map((line) => JSON.parse(line))
    .find(({ type, step }) => type === "step_finished" && step === "test");
  show(
    `${VECTORS} hanging vectors, over one time limit`,
    step.secs / LIMIT_SECS,
    `${secs(step.secs)} and ${secs(LIMIT_SECS)}`,
  );
});
