/** What each service needs of an agent's requests, to take them and to cache them. The stand-in refuses as they do. */
import { describe, expect, test } from "vitest";
import type { Protocol } from "../../src/domain/agents/agent.ts";
import type { AgentAnswer, Json } from "../../src/domain/agents/conversation.ts";
import type { AgentScript, ProviderCall } from "../support/providers/agent-provider.ts";
import { BASH, refusal, standIn, user } from "./relay-stand-in.ts";

const WORKS = { reasoning: "Hmm.", shell: "ls" };
const MARK = { type: "ephemeral" };

/** An agent that sends back all that it was given. */
async function converse(protocol: Protocol, send: (fields: Json) => Promise<AgentAnswer>, task = user) {
  const items: unknown[] = [task];
  const answers: AgentAnswer[] = [];
  for (let step = 0; step < 3; step++) {
    const answer = await send({ [protocol === "responses" ? "input" : "messages"]: items });
    expect(answer.status, answer.usage.serverMessage).toBe(200);
    const { choices, output, content } = answer.body as Record<string, Json[] | undefined>;
    const id = `call_${step}_0`;
    const result = { type: "tool_result", tool_use_id: id, content: "a.c" };
    if (choices) items.push(choices[0].message, { role: "tool", tool_call_id: id, content: "a.c" });
    if (output) items.push(...output, { type: "function_call_output", call_id: id, output: "a.c" });
    if (content) items.push({ role: "assistant", content }, { role: "user", content: [result] });
    answers.push(answer);
  }
  return answers;
}

const markedMessages = ({ body }: ProviderCall) =>
  (body.messages as Json[]).flatMap((message, at) => (JSON.stringify(message).includes("cache_control") ? [at] : []));

describe("the prompt cache", () => {
  test.each<[string, Protocol]>([
    ["openrouter/anthropic/claude-sonnet-4.6", "chat"],
    ["openrouter/qwen/qwen3-coder-plus", "chat"],
    ["anthropic/claude-opus-5-5", "messages"],
    ["bedrock/eu.anthropic.claude-opus-5-5", "messages"],
  ])("%s is marked where each request ends, and where the last did", async (name, protocol) => {
    const { send, calls } = await standIn(protocol, WORKS, { name });
    await converse(protocol, send);
    expect(calls.map(markedMessages)).toEqual([[0], [0, 2], [2, 4]]);
    const [, earlier, later] = calls.map(({ body }) =>
      JSON.stringify((body.messages as Json[]).slice(0, 3), (name, value) =>
        name === "cache_control" ? undefined : value,
      ),
    );
    expect(later).toBe(earlier);
    expect(calls[2]).toMatchObject({ user: user.content, results: ["a.c", "a.c"] });
  });

  test("Claude in Responses is marked at the top", async () => {
    const { send, calls } = await standIn("responses", {}, { name: "openrouter/anthropic/claude-sonnet-4.6" });
    await send();
    expect(calls[0].body.cache_control).toEqual(MARK);
  });

  test.each(["openai/gpt-5.6-sol", "azure/mine"])(
    "%s has one key for a conversation, also after a resume",
    async (name) => {
      const keys = async (task = user) => {
        const { send, calls } = await standIn("responses", WORKS, { name });
        await converse("responses", send, task);
        return [...new Set(calls.map(({ body }) => body.prompt_cache_key))];
      };
      const first = await keys();
      expect(first).toEqual([expect.stringMatching(/^\w{32}$/)]);
      expect(await keys()).toEqual(first);
      expect(await keys({ ...user, content: "Translate another." })).not.toEqual(first);
    },
  );

  test("an agent's own marks and key stand alone", async () => {
    const { send, calls } = await standIn("chat", {}, { name: "openrouter/anthropic/claude-sonnet-4.6" });
    const messages = [{ role: "system", content: [{ type: "text", text: "Be exact.", cache_control: MARK }] }, user];
    await send({ messages, prompt_cache_key: "its own" });
    expect(calls[0].body).toMatchObject({ messages, prompt_cache_key: "its own" });
  });

  test.each([
    { name: "openrouter/anthropic/claude-sonnet-4.6", promptCache: false },
    { name: "openai/gpt-4.1", promptCache: false },
    { name: "ollama/qwen3:8b" },
  ])("nothing is added for %j", async (own) => {
    const { send, calls } = await standIn("chat", {}, own);
    await send();
    expect(JSON.stringify(calls[0].body)).not.toContain("cache");
  });
});

describe("Claude Code's betas and fields", () => {
  const betas = ["claude-code-20250219", "interleaved-thinking-2025-05-14", "context-management-2025-06-27"];
  const headers = { "anthropic-beta": [...betas, "prompt-caching-scope-2026-01-05"].join(",") };
  const fields = {
    system: [{ type: "text", text: "Be exact.", cache_control: { ...MARK, scope: "global" } }],
    tools: [{ ...BASH.messages, input_examples: [{ command: "ls" }] }],
    context_management: { edits: [{ type: "clear_thinking_20251015" }] },
  };
  const betasOf = ({ body, headers }: ProviderCall) => String(body.anthropic_beta ?? headers["anthropic-beta"]);

  test("all reach Anthropic", async () => {
    const { send, calls } = await standIn("messages", {});
    expect((await send(fields, headers)).usage.leftOut).toBeUndefined();
    expect(calls[0]).toMatchObject({ body: fields, headers });
  });

  test.each(["bedrock/eu.anthropic.claude-opus-4-7", "vertex/claude-opus-4-7"])(
    "%s gets those that it takes",
    async (name) => {
      const { send, calls, refusals } = await standIn("messages", {}, { name });
      const first = await send(fields, headers);
      const refused = [...refusals];
      expect((await send(fields, headers)).usage).toEqual(first.usage);
      expect(refusals).toEqual(refused);
      expect(refusals.join()).not.toContain("beta");
      expect(betasOf(calls[1])).toBe(betas.slice(1).join());
      expect(calls[1].body).toMatchObject({
        system: [{ cache_control: MARK }],
        context_management: fields.context_management,
      });
      expect(first.usage.leftOut).toEqual([
        "beta claude-code-20250219",
        "beta prompt-caching-scope-2026-01-05",
        "tools.custom.input_examples",
        "system.cache_control.ephemeral.scope",
      ]);
    },
  );

  test.each([
    ["bedrock/eu.anthropic.claude-opus-4-7", "invalid beta flag"],
    ["vertex/claude-opus-4-7", "Unexpected value(s) `context-management-2025-06-27` for the `anthropic-beta` header."],
  ])("a model of %s that takes fewer gets fewer, without their fields", async (name, words) => {
    const script: AgentScript = (call) => (betasOf(call).includes("context-management") ? refusal(words) : {});
    const { send, calls } = await standIn("messages", script, { name });
    expect(await send(fields, headers)).toMatchObject({ status: 200 });
    expect(calls.map(betasOf).at(-1)).toBe("interleaved-thinking-2025-05-14");
    expect(calls.at(-1)?.body).not.toHaveProperty("context_management");
  });

  test.each([
    ["bedrock/eu.anthropic.claude-opus-4-7", 0],
    ["anthropic/claude-at-a-gateway", 1],
  ])("%s, served by Bedrock, is not sent the attribution in the system prompt", async (name, refused) => {
    const { send, calls, refusals } = await standIn("messages", {}, { name }, "bedrock");
    const system = ["x-anthropic-billing-header: cc_version=2;", "Be exact."].map((text) => ({ type: "text", text }));
    expect((await send({ system })).usage.leftOut).toEqual(["x-anthropic-billing-header"]);
    expect(calls).toMatchObject([{ system: "Be exact." }]);
    expect(refusals).toHaveLength(refused);
  });

  test("a beta of the user's that is refused is an error", async () => {
    const own = { name: "bedrock/eu.anthropic.claude-opus-4-7", headers: { "anthropic-beta": "mistyped" } };
    const { send } = await standIn("messages", {}, own);
    await expect(send(fields, headers)).rejects.toMatchObject({ trouble: "rejected" });
  });
});

describe("what a server refuses is left out, and recorded", () => {
  test.each([
    ["groq", "messages.channel"],
    ["mistral", "messages.assistant.reasoning_content"],
  ] as const)("%s refuses %s once", async (service, name) => {
    const { send, refusals } = await standIn("chat", WORKS, { name: "openai/open-weights" }, service);
    const answers = await converse("chat", send);
    expect(answers.map(({ usage }) => usage.leftOut)).toEqual([undefined, [name], [name]]);
    expect(refusals).toHaveLength(1);
  });

  test.each([
    "Unknown parameter: 'top_a'.",
    "Unrecognized request argument supplied: top_a",
    "property 'top_a' is unsupported, did you mean 'top_p'?",
    'Invalid JSON payload received. Unknown name "top_a": Cannot find field.',
    "[{'type': 'extra_forbidden', 'loc': ('body', 'top_a'), 'msg': 'Extra inputs are not permitted'}]",
  ])("%s", async (words) => {
    const { send } = await standIn("chat", ({ body }) => ("top_a" in body ? refusal(words) : {}));
    expect(await send({ top_a: 0.1 })).toMatchObject({ status: 200, usage: { leftOut: ["top_a"] } });
  });

  test("encrypted reasoning, for a deployment that has none", async () => {
    const script: AgentScript = ({ body }) =>
      body.include ? refusal("Encrypted content is not supported with this model.") : {};
    const { send } = await standIn("responses", script, { name: "azure/mine" });
    expect(await send({ include: ["reasoning.encrypted_content"] })).toMatchObject({ status: 200 });
  });

  test.each([
    "Unknown parameter: 'messages[0].content'.",
    "Unknown parameter: 'tools'.",
    "Unknown parameter: 'absent'.",
  ])("but this is the agent's to handle: %s", async (words) => {
    const { send, calls } = await standIn("chat", refusal(words));
    expect(await send()).toMatchObject({ status: 400 });
    expect(calls).toHaveLength(1);
  });

  test.each(["chat", "responses"] as const)(
    "arguments that are not JSON go back as a string, in %s",
    async (protocol) => {
      const { send, calls } = await standIn(protocol, { toolCalls: [{ name: "bash", arguments: '{"command": "ls' }] });
      await converse(protocol, send);
      expect(JSON.stringify(calls[2].body)).toContain(
        JSON.stringify(JSON.stringify({ invalid_json: '{"command": "ls' })),
      );
    },
  );
});
