/** A released format must open whole and resume for ever. Never edit or regenerate its fixture: add a migration. */
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchJson, read, ROOT } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { ADDER, DOUBLER, reply } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

function copyOfVersion1(): string {
  const run = join(scratch(), "run");
  cpSync(join(ROOT, "tests/fixtures/run-v1"), run, { recursive: true });
  return run;
}

const outline = (report) =>
  report.results
    .filter(({ program }) => program !== "typo")
    .map(
      ({ model, program, status, attempts, total_tokens }) =>
        `${model} ${program} ${status} ${attempts} ${total_tokens}`,
    );

test("an interrupted run of format version 1 opens, and resumes without buying a stored reply again", async () => {
  const run = copyOfVersion1();
  const before = (await benchJsonHere(["report", run], {}, 1)).report;
  expect(before.skipped_count).toBe(3);
  expect(outline(before)).toEqual([
    "openai/scripted-a add_lib pending 1 150",
    "openai/scripted-a doubler success 2 300",
    "openai/scripted-b add_lib error 1 150",
    "openai/scripted-b doubler error 0 0",
    "replay/r add_lib failed 1 0",
    "replay/r doubler pending 0 0",
  ]);

  const server = await startProviderServer(({ user }) => ({
    text: reply(user.includes("cdylib") ? ADDER.right : DOUBLER.right),
  }));
  const { report } = await benchJson(["resume", run], { env: server.env }).finally(() => server.close());
  expect(outline(report)).toEqual([
    "openai/scripted-a add_lib success 1 150",
    "openai/scripted-a doubler success 2 300",
    "openai/scripted-b add_lib success 2 300",
    "openai/scripted-b doubler success 1 150",
    "replay/r add_lib failed 1 0",
    "replay/r doubler success 1 0",
  ]);
  expect(server.calls.map(({ model }) => model)).toEqual(["scripted-b", "scripted-b"]);
  expect(server.calls.filter(({ user }) => user.includes(ADDER.wrong))).toHaveLength(1);

  // Only that model was asked in today's words.
  const reworded = report.leaderboard.filter(({ provenance }) => provenance.prompts_hash.includes(" then "));
  expect(reworded.map(({ model }) => model)).toEqual(["openai/scripted-b"]);
  expect(report.differences).toContain("prompts_hash");
  expect(read(run, "report.md")).toMatch(/later release's words.*scripted-b/);
});

test("a run of a later format, or a damaged one, is refused with the cause", async () => {
  const run = copyOfVersion1();
  const manifest = read(run, "records/run.json");
  writeTree(run, { "records/run.json": manifest.replace('"formatVersion": 1', '"formatVersion": 99') });
  expect(await benchHere(["resume", run])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/version 99. Update/),
  });
  writeTree(run, { "records/run.json": manifest.slice(0, 50) });
  expect(await benchHere(["report", run])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/run\.json is damaged/),
  });
});

test("show tells a trial's whole story, and names the likely program for a misspelt one", async () => {
  const run = copyOfVersion1();
  const { stdout } = await benchHere(["show", run, "doubler", "--model", "scripted-a", "--all"]);
  expect(stdout).toMatch(
    /### Prompt\n[^]*atoi[^]*### Reply[^]*E0425[^]*## Attempt 2[^]*\n-.*2 \* m.*\n\+.*2 \* n[^]*3 of 3 passed[^]*Idiomaticity: 100/,
  );
  expect(stdout).not.toContain("scripted-b");
  expect((await benchHere(["show", run, "set/add_lib"])).stdout).toMatch(/expected +state\.total: 9007199254740993\n/);
  expect(await benchHere(["show", run, "dubler"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Did you mean doubler?"),
  });
});

/** Made and interrupted by the release at that commit, with the report that it gave. */
const RELEASED = join(ROOT, "tests/fixtures/run-4a70998");

test("a released run's figures are unchanged, but for those that were wrong", async () => {
  const then = JSON.parse(read(RELEASED, "report.json"));
  const { report } = await benchJsonHere(["report", RELEASED], {}, 1);
  const withoutBehaves = ({ ladder: { behaves, ...ladder }, ...rest }) => ({ ...rest, ladder });
  expect(report).toMatchObject({ comparisons: then.comparisons, results: then.results.map(withoutBehaves) });

  // The first row has one verdict for each program. The second has three and two, so its rates are weighed anew.
  const [good, poor] = then.leaderboard.map(({ rank, pass_rate_ci, collections, ...row }) => withoutBehaves(row));
  expect(report.leaderboard).toMatchObject([
    { ...good, rank: null },
    { model: poor.model, provenance: poor.provenance, success_count: 2, rank: null, pass_rate: 0.5, trivial_count: 1 },
  ]);
  expect(report.leaderboard[0].provenance.unknown).toEqual(["grader_rules", "sandboxes"]);
});

test("it keeps its verdicts, goes on under today's rules and says so, and a regrade makes it uniform", async () => {
  const run = join(scratch(), "run");
  cpSync(join(RELEASED, "records"), join(run, "records"), { recursive: true });
  // As if it had been interrupted before it read the reply of this trial.
  rmSync(join(run, "records/attempts/m1-p1-s3"), { recursive: true });
  // That release trimmed the invalid first line of this reply, which has no fence.
  const verdicts = ({ results }) =>
    results.filter((r) => r.model === "replay/poor" && r.program === "silent").map((r) => r.failure_kind ?? r.status);
  const resumed = await benchJsonHere(["resume", run]);
  expect(verdicts(resumed.report)).toEqual(["success", "success", "build"]);
  const mixed = { rank: null, mixed: expect.arrayContaining(["grader_rules"]) };
  expect(resumed.report).toMatchObject({ differences: [], leaderboard: [mixed, mixed] });
  expect(read(run, "report.md")).toMatch(/Not all verdicts were given under the same grader's rules.*bench regrade/);

  const { report } = await benchJsonHere(["regrade", run], { verifies: true });
  expect(report.leaderboard).toMatchObject([
    { rank: 1, ranked_by: "port" },
    { rank: 2, ranked_by: "port" },
  ]);
  expect(verdicts(report)).toEqual(["build", "build", "build"]);
  expect(read(report.run_dir, "report.md")).not.toMatch(/Not all verdicts|Unknown, since/);
});
