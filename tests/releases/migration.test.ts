/** How the runs of earlier releases stand to today's, with nothing launched. */
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveModels } from "../../src/config/models.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { createRun } from "../../src/runs/create.ts";
import { draftRun } from "../../src/runs/draft.ts";
import { findUnfinishedMatch } from "../../src/runs/find-unfinished.ts";
import { draftRegrade } from "../../src/runs/regrade.ts";
import { findRun } from "../../src/runs/run.ts";
import { read, ROOT } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";

const quiet = () => undefined;
const PLAIN = { models: "first,second,command/echo" };
const TWO = { match: "doubler|made" };

function copyOfReleased(): string {
  const out = scratch();
  cpSync(join(ROOT, "tests/fixtures/run-5c62a43"), out, { recursive: true });
  return out;
}

async function start(out: string, flags: object) {
  const options = await resolveOptions({ config: join(out, "bench.toml"), out, maxRetries: 2, ...flags });
  const draft = await draftRun([join(out, "corpus")], resolveModels(options, quiet), options, quiet);
  const said: string[] = [];
  const found = await findUnfinishedMatch(draft, options, (line) => said.push(line));
  return { options, draft, found: found?.folder, said };
}

test.each([
  ["plain", PLAIN],
  ["agent", { ...TWO, models: "agent/scripted" }],
  ["batch", { ...TWO, models: "first", batch: true }],
])("the line that began the %s run finds it, and its regrade has a new run's programs", async (name, flags) => {
  const out = copyOfReleased();
  const { options, draft, found, said } = await start(out, flags);
  expect([found, said]).toEqual([join(out, name), []]);
  const { programs, settings } = await draftRegrade(await findRun(name, options), options);
  expect({ programs, settings }).toEqual({ programs: draft.programs, settings: draft.settings });
});

test.each([
  ["settings", { differential: 200 }, {}],
  ["contestants' settings", { temperature: 1 }, {}],
  ["programs", {}, { "corpus/set/made/test_case/src/main.c": "int main(void) { return 0; }\n" }],
])("a start says so when it passes over an unfinished run whose %s differ", async (what, flags, edits) => {
  const out = writeTree(copyOfReleased(), edits);
  const { found, said } = await start(out, { ...PLAIN, ...flags });
  expect([found, said]).toEqual([undefined, [expect.stringContaining(`plain is unfinished, but its ${what} differ`)]]);
});

test("edited replies make a new run", async () => {
  const out = writeTree(copyOfReleased(), { "replies/doubler/1.rs": "fn main() {}" });
  const flags = { match: "doubler", models: `replay/${out}/replies` };
  const { folder } = await createRun((await start(out, flags)).draft, { out });
  expect((await start(out, flags)).found).toBe(folder);
  writeTree(out, { "replies/doubler/1.rs": "fn main() { }" });
  expect((await start(out, flags)).said).toEqual([expect.stringContaining("replayed files differ")]);
});

test("reading leaves a run in its format, and upgrading it changes nothing else", async () => {
  const out = copyOfReleased();
  const { records, manifest } = await findRun("plain", { out });
  expect(read(out, "plain/records/run.json")).toContain('"formatVersion": 3');
  await records.upgradeFormat(manifest);
  expect(read(out, "plain/records/run.json")).toContain('"formatVersion": 5');
  expect(await records.manifest()).toEqual(manifest);
});

test("a score from before the safe share or the sanitizer says that they were not asked", async () => {
  const at = { model: 0, program: 1, sample: 1, round: 1, attempt: 1 };
  const { records } = await findRun("run-4a70998", { out: join(ROOT, "tests/fixtures") });
  expect((await records.step(at, "score"))?.notAsked).toEqual(["safe_share", "memory_errors"]);
});
