import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkAgent } from "../../src/client/launch/check-models.ts";
import { resolveModels } from "../../src/config/models.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { UsageError } from "../../src/domain/fault.ts";
import { scratch, writeTree } from "../support/folders.ts";
import type { Tree } from "../support/programs.ts";
import { limitsFor, PRESETS } from "../../src/domain/agents/agent.ts";

async function contestantsIn(folder: string, flags = {}) {
  const models = resolveModels(await resolveOptions({ config: join(folder, "bench.toml"), ...flags }), () => undefined);
  for (const model of models) await checkAgent(model);
  return models;
}
const contestants = (toml: string, flags = {}, files: Tree = {}) =>
  contestantsIn(writeTree(scratch(), { "bench.toml": toml, ...files }), flags);
const table = (lines: string) => `[agents.a]\nmodel = "openai/gpt-4.1"\n${lines}`;

test("agent/<provider>/<model> is the built-in agent, with no temperature unless one is given", async () => {
  const models = "agent/openai/gpt-4.1";
  const { version } = PRESETS["built-in"];
  const limits = { maxCalls: 100, callsPerLines: 500, timeoutSecs: 1800, secsPerLines: 500 };
  const agent = { name: "built-in", preset: "built-in", version, ...limits };
  expect(await contestants("", { models })).toEqual([
    { kind: "agent", name: models, provider: "openai", id: "gpt-4.1", agent },
  ]);
  expect(await contestants("", { models, temperature: 0.7 })).toMatchObject([{ temperature: 0.7 }]);
});

test.each([
  ["", 0, 100, 1800],
  ["", 500, 100, 1800],
  ["", 501, 200, 3600],
  ["", 20_000, 4000, 72_000],
  ["max_calls = 100", 20_000, 100, 72_000],
  ["timeout_secs = 60", 20_000, 4000, 60],
])("with %j, %i lines get %i calls and %i s", async (setting, lines, maxCalls, timeoutSecs) => {
  const [model] = await contestants(table(setting));
  expect(model?.kind === "agent" && limitsFor(model.agent, { lines })).toEqual({ maxCalls, timeoutSecs });
});

test("a table gives a preset its version and limits, and its named model's settings", async () => {
  const toml = `[models.deep]\nmodel = "openai/gpt-5.2"\nreasoning_effort = "high"
[agents.cx]\npreset = "codex"\nversion = "0.1.2"\nmodel = "deep"\nmax_calls = 7\nmax_cost = 2\ntimeout_secs = 60`;
  const agent = { name: "codex", preset: "codex", version: "0.1.2", maxCalls: 7, maxCost: 2, timeoutSecs: 60 };
  const [plain, own] = await contestants(toml);
  expect(plain?.agent).toBeUndefined();
  expect(own).toEqual({
    kind: "agent",
    name: "agent/cx",
    provider: "openai",
    id: "gpt-5.2",
    reasoningEffort: "high",
    agent,
  });
});

const SCRIPT = "#!/bin/sh\necho naïve\n";
const OWN = table('command = ["sh", "./agent.sh", "lib/", "--fast", ".", "/bin/sh"]');

test("a user's agent brings the files and folders that it names, less hidden ones", async () => {
  const files = { "agent.sh": SCRIPT, "lib/x.bin": Buffer.from([0, 2, 255]), "lib/.env": "KEY=1", "other.sh": "" };
  const [model] = await contestants(OWN, {}, files);
  expect(model?.agent?.files).toEqual([
    { path: "agent.sh", content: SCRIPT, executable: true },
    { path: "lib/x.bin", content: "AAL/", encoding: "base64" },
  ]);
});

test("its version follows what its files say, and not how they were saved", async () => {
  const versionWith = async (script: string | Buffer) =>
    (await contestants(OWN, {}, { "agent.sh": script }))[0]?.agent?.version;
  const plain = await versionWith(SCRIPT);
  expect(await versionWith(`\uFEFF${SCRIPT.replaceAll("\n", "\r\n")}`)).toBe(plain);
  expect(await versionWith(Buffer.from(`\uFEFF${SCRIPT}`, "utf16le"))).toBe(plain);
  expect(await versionWith(`${SCRIPT}exit\n`)).not.toBe(plain);
});

test("a file in a code page keeps its bytes, and a script that is the command itself may be run", async () => {
  const cyrillic = Buffer.from("echo \xcd\xe8\r\n", "latin1");
  const [model] = await contestants(table('command = ["./run"]'), {}, { run: cyrillic });
  expect(model?.agent?.files).toEqual([{ path: "run", content: "echo \udccd\udce8\n", executable: true }]);
});

test("vectors are not brought in, even through a link", async () => {
  const folder = writeTree(scratch(), { "bench.toml": OWN, "lib/a": "", "c/p/test_vectors/1.json": "{}" });
  symlinkSync(join(folder, "c/p/test_vectors/1.json"), join(folder, "lib/hint"));
  await expect(contestantsIn(folder)).rejects.toThrow(/agents\.a\.command .*lib\/hint holds a corpus's tests/);
});

test.each([
  ["[agents.a]\npreset = 'codex'", {}, "agents.a needs a model"],
  [table("preset = 'kodex'"), {}, "agents.a.preset must be one of built-in, mini-swe-agent, codex, claude-code"],
  [table("preset = 'codex'\ncommand = ['x']"), {}, "both a preset and a command"],
  [table("preset = 'codex'\nversion = 'latest'"), {}, "must be an exact version"],
  [table("version = '1.0.0'"), {}, "only for a preset that is installed"],
  [table("command = 'sh agent.sh'"), {}, "must be a list of words"],
  [table("command = []"), {}, "must be a list of words"],
  [table("max_call = 3"), {}, "Did you mean max_calls?"],
  [table("max_calls = 0"), {}, "agents.a.max_calls must be a whole number"],
  [table("temperature = 1"), {}, "is a setting of its model"],
  [table("preset = 'claude-code'"), {}, "claude-code speaks only Messages"],
  [table(""), { batch: true }, "agent/a cannot use --batch"],
  [table(""), { models: "agent/b" }, "needs a table [agents.b] in bench.toml, which has a"],
  ["[models.x]\nmodel = 'agent/openai/gpt-4.1'", {}, "An agent's table is [agents.NAME]"],
  ["[models.'agent/openai/gpt-4.1']\nconcurrency = 1", {}, "An agent's table is [agents.NAME]"],
  ["", { models: "agent/baseline/c2rust" }, "needs a provider's model"],
  ["", { models: "agent/agent/openai/x" }, "needs a plain model"],
  ["[agents.a]\nmodel = 'openai/unheard-of'\nmax_cost = 1", {}, "needs a price for openai/unheard-of"],
])("refuses %j with %j", async (toml, flags, message) => {
  const refusal = await contestants(toml, flags).catch((error: unknown) => error);
  expect(refusal).toBeInstanceOf(UsageError);
  expect(String(refusal)).toContain(message);
});
