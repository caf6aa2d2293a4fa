import { expect, test } from "vitest";
import { estimateRun } from "../../src/client/cli/estimate.ts";
import { resolveModels } from "../../src/config/models.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { createRun } from "../../src/runs/create.ts";
import { findUnfinishedMatch } from "../../src/runs/find-unfinished.ts";
import { draftRun } from "../../src/runs/draft.ts";
import { WORDING } from "../../src/translators/wording.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, under } from "../support/programs.ts";

const folder = writeTree(scratch(), {
  ...under("c/p", doubler()),
  "bench.toml": '[agents.thrifty]\nmodel = "openai/gpt-4.1"\nmax_cost = 0.25',
});

async function draft(flags: object) {
  const options = await resolveOptions({ config: `${folder}/bench.toml`, ...flags });
  const quiet = () => undefined;
  return draftRun([`${folder}/c`], resolveModels(options, quiet), options, quiet);
}

test("an agent makes a run one of projects, and leaves the plain models' conditions as they are", async () => {
  const plain = await draft({ models: "openai/gpt-4.1", project: true });
  const mixed = await draft({ models: "openai/gpt-4.1,agent/thrifty" });
  expect(mixed).toMatchObject({ settings: plain.settings, promptsHash: plain.promptsHash });
});

test("a start finds its unfinished run though that has other words", async () => {
  const today = await draft({ models: "agent/thrifty" });
  expect(today.wording).toEqual(WORDING);
  const places = { out: scratch() };
  const { manifest } = await createRun(
    { ...today, promptsHash: "earlier", wording: { agentAgain: "Mend it." } },
    places,
  );
  expect((await findUnfinishedMatch(today, places))?.manifest.id).toBe(manifest.id);
});

test("a dry run's high estimate for an agent is its limit on cost in every attempt", async () => {
  const [low, high] = (await estimateRun(await draft({ models: "agent/thrifty", maxRetries: 2 }))).cost_usd ?? [];
  expect(low).toBeGreaterThan(0);
  expect(low).toBeLessThan(0.25);
  expect(high).toBe(0.5);
});
