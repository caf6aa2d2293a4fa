/** Part of `npm run chaos`: kills a batched run at each moment at which a batch could be lost or bought twice. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startBatchServer } from "../../tests/support/providers/batch-server.ts";
import { read, startBench, until } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { contest, placeOf, replyTo } from "../../tests/support/scripted-contest.ts";

const PROVIDERS = ["openai", "anthropic"];
const CONFIG = PROVIDERS.map((name) => `[models."${name}/scripted"]\nprice = { input = 1, output = 2 }\n`).join("");
const START = ["start", "corpus", "--batch", "--max-retries", "3", "--max-cost", "10", "--format", "json"];

/** Each strikes once, the first time that its moment comes. */
const KILLS = [
  ...PROVIDERS.map((provider) => `${provider} has the batch, and has not said so`),
  ...PROVIDERS.map((provider) => `${provider} is sent a batch that never arrives`),
  "a batch is under way",
  "results are being downloaded",
  "replies are being stored",
];

test(`${KILLS.length} kills of a batched run lose no reply and buy none twice`, async () => {
  const cwd = writeTree(scratch(), { ...contest(["easy", "late", "never"]), "bench.toml": CONFIG });
  const due = new Set(KILLS);
  let isDying = false;
  const killIfDue = async (moment: string, afterMs = 0) => {
    if (isDying || !due.delete(moment)) return false;
    isDying = true;
    await sleep(afterMs);
    running.child.kill("SIGKILL");
    await running.finished;
    console.error(`Killed as ${moment}.`);
    running = start();
    isDying = false;
    return true;
  };

  const server = await startBatchServer({
    answer: (request, batch) => replyTo(request, `PaidAnswer as ${batch.id}/${request.id}.`),
    async beforeCreating({ provider }) {
      const isLater = server.batches.some((batch) => batch.provider === provider);
      return isLater && (await killIfDue(`${provider} is sent a batch that never arrives`)) ? 502 : undefined;
    },
    afterCreating: async ({ provider }) => void (await killIfDue(`${provider} has the batch, and has not said so`)),
    hasEnded({ createdAt }) {
      void killIfDue("a batch is under way");
      return Date.now() - createdAt > 500;
    },
    async download(lines) {
      if (!(await killIfDue("results are being downloaded"))) void killIfDue("replies are being stored", 15);
      return lines;
    },
  });
  onTestFinished(server.close);
  const start = () => startBench(START, { cwd, env: { ...server.env, BENCH_BATCH_SEND_SECS: "4" } });
  let running = start();

  await until("the run ends", () => running.child.exitCode !== null && !isDying, 900);
  const { status, stdout, stderr } = await running.finished;
  expect(status, stderr).toBe(0);

  const attempts = join(cwd, "runs", readdirSync(join(cwd, "runs"))[0], "records/attempts");
  const names = readdirSync(attempts, { recursive: true, encoding: "utf8" });
  const stored = names.filter((name) => name.endsWith(".reply.json")).map((name) => read(attempts, name));
  const bought = server.batches.flatMap(({ id, provider, requests }) =>
    requests.map((request) => ({
      mark: `PaidAnswer as ${id}/${request.id}.`,
      what: `${provider} ${placeOf(request)}`,
    })),
  );
  const lost = bought.filter(({ mark }) => !stored.some((reply) => reply.includes(mark))).length;
  const twice = bought.length - new Set(bought.map(({ what }) => what)).size;
  console.log(`\n${KILLS.length - due.size} kills, ${server.batches.length} batches, ${stored.length} replies`);
  console.log(`lost replies: ${lost}\nreplies bought twice: ${twice}`);

  expect({ lost, twice, missedKills: [...due] }).toEqual({ lost: 0, twice: 0, missedKills: [] });
  expect(JSON.parse(stdout).results).toMatchObject(
    PROVIDERS.flatMap(() => [
      { program: "easy", status: "success", attempts: 1 },
      { program: "late", status: "success", attempts: 3 },
      { program: "never", status: "failed", attempts: 3 },
    ]),
  );
});
