import { expect, test } from "vitest";
import { startBatchServer } from "../../tests/support/providers/batch-server.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { doubler, under } from "../../tests/support/programs.ts";
import { secs, timedBench } from "./measure.ts";

const [PROGRAMS, SAMPLES, WAVES] = [10, 50, 2];
const MODELS = ["openai/scripted", "anthropic/scripted"];
const TRIALS = PROGRAMS * SAMPLES * MODELS.length;
/** The stand-in's 100 tokens in and 50 out, at the price below. */
const DIRECT_USD_A_REPLY = (100 * 10 + 50 * 20) / 1e6;

test("1,000 trials with --batch", async ({ onTestFinished }) => {
  // A reply with no code needs no sandbox, and fails, so every trial is in every wave.
  const server = await startBatchServer({ answer: () => ({ text: "This scripted reply holds no code." }) });
  onTestFinished(server.close);
  const config = MODELS.map((name) => `[models."${name}"]\nprice = { input = 10, output = 20 }\n`).join("");
  const programs = Array.from({ length: PROGRAMS }, (_, n) => under(`c/p${n}`, doubler(`program ${n}`)));
  const cwd = writeTree(scratch(), Object.assign({ "bench.toml": config }, ...programs));
  const flags = ["--batch", "--skip-tests", "--samples", `${SAMPLES}`, "--max-retries", `${WAVES}`, "--format", "json"];

  const run = await timedBench(["c", ...flags], { cwd, env: server.env });
  const results: { attempts: number; cost_usd: number }[] = JSON.parse(run.stdout).results;
  const cost = results.reduce((sum, { cost_usd }) => sum + cost_usd, 0);
  const direct = TRIALS * WAVES * DIRECT_USD_A_REPLY;
  const sizes = server.batches.map(({ requests }) => requests.length);
  console.log(`${TRIALS} trials in ${WAVES} waves: batches of ${sizes.join(", ")} requests, in ${secs(run.secs)}`);
  console.log(`  $${cost.toFixed(2)}, against $${direct.toFixed(2)} at the direct price`);

  expect(results.filter(({ attempts }) => attempts === WAVES)).toHaveLength(TRIALS);
  expect(sizes.length).toBeLessThanOrEqual(5 * WAVES);
  expect(sizes.reduce((sum, size) => sum + size)).toBe(TRIALS * WAVES);
  expect(cost).toBeCloseTo(direct / 2);
});
