/** `--batch` from the command line. Temporal, Docker and the compiler are real; the batch APIs are a stand-in. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startBatchServer } from "../support/providers/batch-server.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { read, startBench, until } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { contest, placeOf, replyTo } from "../support/scripted-contest.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const MODELS = ["openai/scripted", "anthropic/scripted"];
const CONFIG = MODELS.map((name) => `[models."${name}"]\nprice = { input = 1, output = 2 }\n`).join("");

test("a run on both providers is interrupted, cancelled and resumed, and buys each reply once at half the price", async () => {
  let hasEnded = false;
  const server = await startBatchServer({ answer: (request) => replyTo(request), hasEnded: () => hasEnded });
  onTestFinished(server.close);
  const cwd = writeTree(scratch(), { ...contest(["easy", "late"]), "bench.toml": CONFIG });
  const launch = { cwd, env: server.env };

  const started = startBench(["start", "corpus", "--batch", "--concurrency", "1", "--max-retries", "3"], launch);
  await until(
    "both batches are sent",
    () => started.stderr().match(/sent batch 1/g)?.length === 2 || started.child.exitCode !== null,
  );
  started.child.kill("SIGINT");
  const interrupted = await started.finished;
  expect(interrupted.stderr).toContain("The provider goes on with 2 batches");
  expect(interrupted.status).toBe(130);
  expect(server.batches.filter(({ isCancelled }) => isCancelled)).toEqual([]);

  const run = join("runs", readdirSync(join(cwd, "runs"))[0]);
  const status = await benchHere(["status", run], launch);
  expect(status.stdout).toMatch(/openai\/scripted +\| 1 +\| batch_\d +\| submitted +\| 2 .*\| \d+ (s|min) /);

  // As if a release with other words had sent them.
  const manifest = JSON.parse(read(cwd, run, "records/run.json"));
  writeTree(join(cwd, run), { "records/run.json": JSON.stringify({ ...manifest, promptsHash: "earlier" }) });

  const cancelled = await benchHere(["cancel", run], launch);
  expect(cancelled.stderr.match(/was cancelled with 1 of 2 replies/g)).toHaveLength(2);
  expect(cancelled.status).toBe(0);

  hasEnded = true;
  const { report } = await benchJsonHere(["resume", run], launch);
  expect((await benchHere(["report", run], launch)).stdout).toContain("Called in batches");
  expect(report.results.map((result) => "later_prompts_hash" in result)).toEqual([false, true, false, true]);
  const half = (100 * 1 + 50 * 2) / 2 / 1e6;
  expect(report.results).toMatchObject(
    MODELS.flatMap((model) => [
      { model, program: "easy", status: "success", attempts: 1, cost_usd: expect.closeTo(half, 9) },
      { model, program: "late", status: "success", attempts: 3, cost_usd: expect.closeTo(3 * half, 9) },
    ]),
  );
  for (const provider of ["openai", "anthropic"]) {
    const asked = server.batches
      .filter((batch) => batch.provider === provider)
      .map(({ requests }) => requests.map(placeOf));
    expect(asked).toEqual([["easy 1", "late 1"], ["late 1"], ["late 2"], ["late 3"]]);
  }
});
