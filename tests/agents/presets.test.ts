import { expect, test } from "vitest";
import { readDialogue } from "../../src/agents/bridge/fit.ts";
import { MainConversation } from "../../src/agents/bridge/main-conversation.ts";
import { agentLayer, prepareLaunch } from "../../src/agents/presets.ts";
import { type AgentSettings, PRESETS } from "../../src/domain/agents/agent.ts";
import { chooseAgentProtocol } from "../../src/models/relay/index.ts";
import { imageFiles } from "../../src/sandbox/image-files.ts";
import { CONFINED_PATHS } from "../../src/sandbox/sandbox.ts";
import { fingerprint } from "../../src/store/hash.ts";

const AGENT = { name: "mine", version: "1", maxCalls: 1, timeoutSecs: 1 };
const launch = (settings: Partial<AgentSettings>) =>
  prepareLaunch(
    { kind: "agent", name: "agent/mine", provider: "openai", id: "gpt-5.2", agent: { ...AGENT, ...settings } },
    CONFINED_PATHS,
    "chat",
  );

// Raise the version with the hash, unless the change is one that no model could notice.
test("the built-in agent's version names its source", async () => {
  const hash = fingerprint(await imageFiles("agent/src"));
  expect([PRESETS["built-in"].version, hash]).toEqual(["2", "cfee6bdaf6821f422f6a52b509a46f2f"]);
});

test("the words of a user's command that name its files lead to them, outside the project", () => {
  const files = ["run.sh", "prompts/a.md"].map((path) => ({ path, content: "", executable: path === "run.sh" }));
  const launched = launch({ command: ["./run.sh", "prompts/", "prompt", ".", "", "/run.sh"], files });
  expect(launched.command.program).toBe("/work/agent/run.sh");
  expect(launched.command.args).toEqual(["/work/agent/prompts/", "prompt", ".", "", "/run.sh"]);
  expect(launched.files).toMatchObject([
    { path: "/work/agent/run.sh", executable: true },
    { path: "/work/agent/prompts/a.md" },
  ]);
  expect(agentLayer(AGENT)).toBeUndefined();
});

test.each(["latest", "^1.2.3", "1.2", "1.2.3 1.2.4"])("%s is refused as a preset's version", (version) => {
  expect(() => agentLayer({ ...AGENT, preset: "codex", version })).toThrow(/The version of codex must be an exact one/);
});

test.each(["codex", "claude-code", "mini-swe-agent"] as const)("another version of %s is another layer", (preset) => {
  const recipe = (version: string) => JSON.stringify({ ...agentLayer({ ...AGENT, preset, version }), name: undefined });
  expect(recipe("1.2.3")).not.toBe(recipe("1.2.4"));
});

test.each([
  ["openai", "gpt-5.2", "chat"],
  ["openai", "gpt-5.6", "responses"],
  ["azure", "gpt-6-sol", "responses"],
  ["anthropic", "claude-sonnet-4-6", "messages"],
])("to %s/%s, mini-swe-agent speaks %s", (provider, id, protocol) => {
  const agent = { ...AGENT, preset: "mini-swe-agent" } as const;
  expect(chooseAgentProtocol({ kind: "agent", name: "agent/mini", provider, id, agent })).toBe(protocol);
});

test.each([
  ["bedrock", "1"],
  ["vertex", "1"],
  ["anthropic", undefined],
])("Claude Code leaves out its experimental betas only on a cloud: %s", (provider, setting) => {
  const agent = { ...AGENT, preset: "claude-code" } as const;
  const model = { kind: "agent", name: "agent/claude", provider, id: "claude-sonnet-4-6", agent } as const;
  const env: Record<string, string> = prepareLaunch(model, CONFINED_PATHS, "messages").command.env;
  expect(env.CLAUDE_CODE_DISABLE_EXPERIMENTAL_BETAS).toBe(setting);
});

test("a conversation whose tools are offered in an item, as Codex's are, is one that can be resumed", () => {
  const offer = { type: "additional_tools", role: "developer", tools: [{ type: "namespace", name: "functions" }] };
  const items = [offer, { role: "user", content: "Translate." }];
  expect(new MainConversation(false).includes(readDialogue({ protocol: "responses", items, fields: {} }))).toBe(true);
});
