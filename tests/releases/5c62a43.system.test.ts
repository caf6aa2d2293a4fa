/**
 * Three runs that a build of 5c62a43 made with scripted replies and left unfinished, each with the report that it gave.
 * Their corpus and bench.toml lie beside them. Never edit or regenerate them: add a migration.
 */
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { read, ROOT } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch } from "../support/folders.ts";
import { ADDER, DOUBLER, reply } from "../support/programs.ts";
import { startAgentProvider } from "../support/providers/agent-provider.ts";
import { startBatchServer } from "../support/providers/batch-server.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const RELEASED = join(ROOT, "tests/fixtures/run-5c62a43");

/** As the folder in which the runs were started with `--out .` */
function copyOfFolder(): string {
  const cwd = scratch();
  cpSync(RELEASED, cwd, { recursive: true });
  return cwd;
}

const outline = ({ results }) =>
  results.map((r) => `${r.model} ${r.program} ${r.failure_kind ?? r.status} ${r.attempts} ${r.total_tokens}`);

/** It is given no key, so it can call no model. */
async function expectSameVerdictsOnRegrade(cwd: string, name: string, resumed: object) {
  const { report } = await benchJsonHere(["regrade", name], { cwd });
  expect(outline(report)).toEqual(outline(resumed));
  expect(report.changes).toEqual([]);
  for (const { provenance } of report.leaderboard) expect(provenance.grader_rules).toHaveLength(1);
}

test.each(["plain", "agent", "batch"])("the %s run opens with the figures that its release gave", async (name) => {
  // The order of a sum may change its last digit.
  const parse = (json: string) =>
    JSON.parse(json, (_, value) => (typeof value === "number" ? value.toFixed(12) : value));
  const { stdout } = await benchJsonHere(["report", join(RELEASED, name)], {}, 1);
  expect({ ...parse(stdout), run_dir: "" }).toMatchObject(parse(read(RELEASED, name, "report.json")));
});

test("the line that began the plain run finishes it with one call, and it regrades", async () => {
  const cwd = copyOfFolder();
  const server = await startProviderServer(() => ({ text: reply(ADDER.right) }));
  onTestFinished(() => server.close());
  const line = ["start", "corpus", "--models", "first,second,command/echo", "--max-retries", "2", "--out", "."];
  const { report } = await benchJsonHere(line, { cwd, env: server.env, verifies: true });
  expect(report.run_dir).toBe(join(cwd, "plain"));
  expect(outline(report).slice(0, 6)).toEqual([
    "first add_lib success 1 150",
    "first doubler success 2 300",
    "first made success 1 150",
    "second add_lib success 2 300",
    "second doubler success 1 150",
    "second made tests 2 300",
  ]);
  expect(server.calls).toMatchObject([{ model: "scripted-b", user: expect.stringContaining(ADDER.wrong) }]);
  // Its own release now refuses it.
  expect(JSON.parse(read(cwd, "plain/records/run.json")).formatVersion).toBeGreaterThan(3);
  await expectSameVerdictsOnRegrade(cwd, "plain", report);
});

test("an agent that was stopped at its third call buys only that call, and its run regrades", async () => {
  const cwd = copyOfFolder();
  const provider = await startAgentProvider(() => ({ text: "Done." }));
  onTestFinished(() => provider.close());
  const { report } = await benchJsonHere(["resume", "agent"], { cwd, env: provider.env });
  expect(provider.calls.map(({ step }) => step)).toEqual([2]);
  expect(outline(report)).toEqual(["agent/scripted doubler success 1 450", "agent/scripted made success 1 450"]);
  expect(report.results.map(({ agent }) => agent?.version)).toEqual(["1", "1+2"]);
  expect(report.leaderboard[0]?.agent?.version).toBe("1+2");
  await expectSameVerdictsOnRegrade(cwd, "agent", report);
});

test("a batch that was left open is collected and not sent again, and its run regrades", async () => {
  const cwd = copyOfFolder();
  const server = await startBatchServer({ answer: () => ({ text: reply(DOUBLER.right) }) });
  onTestFinished(() => server.close());
  server.batches.push(JSON.parse(read(RELEASED, "batch/open-batch.json")));
  const { report } = await benchJsonHere(["resume", "batch"], { cwd, env: server.env });
  expect(server.batches).toHaveLength(1);
  expect(outline(report)).toEqual(["first doubler success 1 150", "first made success 2 300"]);
  await expectSameVerdictsOnRegrade(cwd, "batch", report);
});
