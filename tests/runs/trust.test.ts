/** What a run may do on its own word. Nothing here is launched. */
import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { cancelBatches } from "../../src/client/cli/commands/cancel.ts";
import { resumeRun, startRun } from "../../src/client/launch/start.ts";
import { resolveModels } from "../../src/config/models.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { programFolders } from "../../src/report/export.ts";
import { createRun } from "../../src/runs/create.ts";
import { draftRun } from "../../src/runs/draft.ts";
import { draftRegrade } from "../../src/runs/regrade.ts";
import { findRun, listRuns, type Run } from "../../src/runs/run.ts";
import { requireTrust } from "../../src/runs/trust.ts";
import { fetchWithMachineCargo } from "../../src/sandbox/crate-fetch.ts";
import { clientsFor } from "../../src/translators/clients.ts";
import { read, ROOT } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, under } from "../support/programs.ts";

const home = writeTree(scratch(), {
  ...under("c/p", doubler()),
  "none.toml": "",
  "bench.toml": `
[commands.own]
command = ["true"]
[models.server]
model = "openai/m"
base_url = "http://127.0.0.1:9/v1"
[models.key]
model = "openai/m"
api_key_env = "SOME_KEY"
[models.header]
model = "openai/m"
headers = { X-Team = "\${TEAM}" }
[agents.installed]
preset = "codex"
model = "openai/m"
[agents.own]
command = ["true"]
model = "openai/m"
`,
});
const quiet = () => undefined;
const observer = { onEvent: quiet, signal: new AbortController().signal };
const withConfig = (flags = {}) => resolveOptions({ config: `${home}/bench.toml`, models: "openai/m", ...flags });
const without = (flags = {}) => resolveOptions({ config: `${home}/none.toml`, ...flags });
const becomeAnotherUser = () => void vi.stubEnv("XDG_STATE_HOME", scratch());
beforeEach(becomeAnotherUser);

async function newRun(flags = {}): Promise<Run> {
  const options = await withConfig({ out: scratch(), ...flags });
  return createRun(await draftRun([`${home}/c`], resolveModels(options, quiet), options, quiet), options);
}

async function edited({ folder }: Run, from: string | RegExp, to: string): Promise<Run> {
  writeTree(folder, { "records/run.json": read(folder, "records/run.json").replace(from, to) });
  return findRun(folder, { out: home });
}

test.each([
  [{ models: "command/own" }, 'run ["true"] on this machine'],
  [{ models: "server" }, '"base_url":"http://127.0.0.1:9/v1"'],
  [{ models: "key" }, "SOME_KEY"],
  [{ models: "header" }, "${TEAM}"],
  [{ models: "agent/server" }, "127.0.0.1:9"],
  [{ models: "agent/installed" }, 'install and run the agent "codex '],
  [{ models: "agent/own" }, 'the agent ["true"]'],
  [{ packages: "bison" }, 'package "bison"'],
  [{ sandbox: "host" }, "--sandbox host"],
])("a run of %j goes on for its maker, and for another user only if they allow it", async (flags, action) => {
  const made = await newRun(flags);
  const moved = join(scratch(), "renamed");
  renameSync(made.folder, moved);
  const run = await findRun(moved, { out: home });
  await requireTrust(run, await without(), "launch");

  becomeAnotherUser();
  await expect(requireTrust(run, await without(), "launch")).rejects.toThrow(action);
  await requireTrust(run, await withConfig(flags), "launch");

  becomeAnotherUser();
  await requireTrust(run, await without({ trust: true }), "launch");
  await requireTrust(run, await without(), "launch");
});

test("a run that needs nothing unusual goes on for anyone, and leaves no note", async () => {
  const run = await newRun({ models: "openai/m,agent/openai/m" });
  expect(readdirSync(process.env.XDG_STATE_HOME)).toEqual([]);
  await requireTrust(run, await without(), "launch");
});

test("an edit of run.json is allowed neither by the note nor by the table that it was made from", async () => {
  const run = await newRun({ models: "key" });
  for (const [from, to] of [
    ['"provider": "openai"', '"provider": "openrouter"'],
    [/"openrouter"([^]*)SOME_KEY/, '"openai"$1OTHER_KEY'],
  ] as const) {
    await expect(requireTrust(await edited(run, from, to), await withConfig(), "launch")).rejects.toThrow("_KEY");
  }
});

test("a stored command that is allowed does not bring in its namesake's", async () => {
  const command = (id: string, word: string) =>
    ({
      kind: "command",
      name: "n",
      provider: "command",
      id,
      translator: { command: ["echo", word], timeoutSecs: 9 },
    }) as const;
  const models = [command("own", "unchecked"), command("other", "allowed")];
  const { records, manifest } = await newRun();
  const client = clientsFor(models, await withConfig())(models[1], await records.program(manifest.programs[0].hash));
  expect((await client.complete({ system: "", user: "" })).content).toBe("allowed\n");
});

test("bench.toml cannot say trust", async () => {
  const config = join(writeTree(scratch(), { "bench.toml": "trust = true" }), "bench.toml");
  await expect(resolveOptions({ config })).rejects.toThrow("trust is not a setting");
});

describe("another user's run is refused", () => {
  test("by resume, --retry-failed, a start that finds it, and regrade", async () => {
    const run = await newRun({ sandbox: "host" });
    becomeAnotherUser();
    const options = await withConfig({ out: join(run.folder, "..") });
    await expect(resumeRun(run, options, observer)).rejects.toThrow("--trust");
    await expect(startRun([], { ...options, retryFailed: run.folder }, observer)).rejects.toThrow("--trust");
    await expect(startRun([`${home}/c`], options, observer)).rejects.toThrow("--trust");
    await expect(draftRegrade(run, options)).rejects.toThrow("--trust");
    expect(await draftRegrade(run, { ...options, sandbox: "docker" })).toMatchObject({ pace: { sandbox: "docker" } });
  });

  test("by cancel, if its open batch is at a server of its own", async () => {
    const folder = scratch();
    cpSync(join(ROOT, "tests/fixtures/run-5c62a43/batch"), folder, { recursive: true });
    const run = await edited({ folder } as Run, '"batch": true', '"batch": true, "baseUrl": "http://127.0.0.1:9"');
    await expect(cancelBatches(run, await without(), quiet)).rejects.toThrow("--trust");
  });

  test("if a link leads out of its folder", async () => {
    const run = await newRun();
    symlinkSync("records", join(run.folder, "inner"));
    await requireTrust(run, await without(), "launch");
    mkdirSync(join(run.folder, "p"));
    symlinkSync(scratch(), join(run.folder, "p/translated_rust_llm"));
    await expect(requireTrust(run, await without(), "launch")).rejects.toThrow(/translated_rust_llm.*leads out/);
  });
});

test("a regrade calls nothing, and does not make its contestants trusted", async () => {
  const run = await newRun({ models: "command/own" });
  becomeAnotherUser();
  const regrade = await createRun(await draftRegrade(run, await without()), { out: scratch() });
  const asPlainRun = { ...regrade, manifest: { ...regrade.manifest, regradeOf: undefined } };
  await expect(requireTrust(asPlainRun, await without(), "launch")).rejects.toThrow('run ["true"]');
});

test("store.json is followed only to a store that this user has named", async () => {
  const store = scratch();
  const { folder } = await newRun({ store });
  const out = join(folder, "..");
  await findRun(folder, { out });

  becomeAnotherUser();
  await expect(findRun(folder, { out })).rejects.toThrow(`add --store ${store}`);
  await expect(findRun(folder, { out, store: scratch() })).rejects.toThrow("--store");
  expect(await listRuns({ out })).toEqual([]);
  await findRun(folder, { out, store: `${store}/` });
});

test("no name in a run leads out of its folder", async () => {
  const run = await newRun();
  const programs = ["..", "../../x", "a", "a"].map((name) => ({
    name,
    collection: "../..",
    type: "executable" as const,
  }));
  expect(programFolders({ ...run.manifest, programs })).toEqual(["_", ".._.._x", "_/_/a", "_/_/a"]);
  await expect(run.records.removeCheck("../../../other")).rejects.toThrow("leads out of");
  await expect(edited(run, /"name": "[^"]*"/, '"name": "../other"')).rejects.toThrow("one folder");
});

test("a stored program cannot name a tool for this machine's cargo", async () => {
  const mark = join(scratch(), "ran");
  const tool = join(scratch(), "tool");
  writeFileSync(tool, `#!/bin/sh\ntouch ${mark}\nexec "$@"\n`, { mode: 0o755 });
  await fetchWithMachineCargo([
    { path: "Cargo.toml", content: '[package]\nname = "a"\nversion = "0.0.0"\n[lib]\npath = "lib.rs"\n' },
    { path: "lib.rs", content: "" },
    { path: "./.cargo/config.toml", content: `build.rustc-wrapper = "${tool}"` },
  ]);
  expect(existsSync(mark)).toBe(false);
});
