/** An agent's calls on their way to each provider, through the real SDKs, against a stand-in with scripted words. */
import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { Protocol } from "../../src/domain/agents/agent.ts";
import type { Json } from "../../src/domain/agents/conversation.ts";
import { PROTOCOLS, parseRequest } from "../../src/domain/agents/protocols/index.ts";
import type { PlainModel } from "../../src/domain/calls/model.ts";
import { servedProtocols } from "../../src/models/providers/index.ts";
import { createRelay, type RelayOptions } from "../../src/models/relay/index.ts";
import { type AgentScript, type ScriptedAnswer, startAgentProvider } from "../support/providers/agent-provider.ts";
import { seal } from "../support/providers/agent-signatures.ts";
import { everyProvider } from "../support/providers/cloud-stand-ins.ts";

const schema = { type: "object", properties: { command: { type: "string" } } };
const user = { role: "user", content: "Translate it." };
const BASH = {
  chat: { type: "function", function: { name: "bash", parameters: schema } },
  responses: { type: "function", name: "bash", parameters: schema },
  messages: { name: "bash", input_schema: schema },
};
const MODELS = { chat: "openai/gpt-4.1", responses: "openai/gpt-5.2", messages: "anthropic/claude-sonnet-4-6" };
const modelOf = (name: string): PlainModel => ({
  kind: "model",
  name,
  provider: name.split("/")[0],
  id: name.replace(/^\w+\//, ""),
});
const refusal = (message: string, status = 400) => ({ status, body: { error: { message } } });

async function standIn(protocol: Protocol, answer: ScriptedAnswer | AgentScript, own: Partial<PlainModel> = {}) {
  const provider = await startAgentProvider(typeof answer === "function" ? answer : () => answer);
  onTestFinished(provider.close);
  const env = { ...(await everyProvider(provider.url)), ...provider.env };
  const relay = createRelay({ ...modelOf(own.name ?? MODELS[protocol]), ...own }, { env });
  const send = (fields: Json = {}, headers = {}, options?: RelayOptions) => {
    const conversation = { [protocol === "responses" ? "input" : "messages"]: [user] };
    const body = { model: "dearest", tools: [BASH[protocol]], ...conversation, ...fields };
    return relay.send(parseRequest(protocol, JSON.stringify(body), headers).request, options);
  };
  return { ...provider, send };
}

test.each<[string, Protocol]>([
  ["openai/gpt-4.1", "chat"],
  ["openai/gpt-5.2", "responses"],
  ["anthropic/claude-sonnet-4-6", "messages"],
  ["openrouter/qwen/qwen3-coder", "chat"],
  ["ollama/qwen3:8b", "chat"],
  ["gemini/gemini-2.5-pro", "chat"],
  ["azure/mine", "chat"],
  ["azure/mine", "responses"],
  ["bedrock/eu.anthropic.claude-sonnet-4-5-20250929-v1:0", "messages"],
  ["bedrock/openai.gpt-5.4", "responses"],
  ["bedrock/openai.gpt-oss-120b", "chat"],
  ["vertex/claude-sonnet-4-5@20250929", "messages"],
  ["vertex/gemini-2.5-pro", "chat"],
])("%s answers in %s with its tool calls, signed reasoning and usage", async (name, protocol) => {
  vi.stubEnv("no_proxy", "127.0.0.1");
  onTestFinished(() => void vi.unstubAllEnvs());
  const usage = { input: 900, output: 70, cached: 600 };
  const turn = { text: "Let me look.", reasoning: "Hmm, well.", shell: ["ls", "cat é.c"], usage };
  const { send, calls } = await standIn(protocol, turn, { name });
  const answer = await send();

  expect(calls).toMatchObject([{ streams: true, model: expect.stringContaining(modelOf(name).id) }]);
  expect(PROTOCOLS[protocol].answerTurn(answer.body)).toEqual({
    role: "assistant",
    text: "Let me look.",
    reasoning: "Hmm, well.",
    toolCalls: [
      { id: "call_0_0", name: "bash", arguments: '{"command":"ls"}' },
      { id: "call_0_1", name: "bash", arguments: '{"command":"cat é.c"}' },
    ],
  });
  if (protocol !== "chat" || /gemini/.test(name))
    expect(JSON.stringify(answer.body)).toMatch(/"(signature|encrypted)-/);
  expect(answer.usage).toMatchObject({ finish: "complete", inputTokens: 900, outputTokens: 70, cachedTokens: 600 });
});

test("the protocols of a model are known without a key", () => {
  expect(servedProtocols(modelOf("openai/gpt-5.2"), {})).toEqual(["responses", "chat"]);
  expect(servedProtocols(modelOf("openai/qwen"), { OPENAI_BASE_URL: "http://127.0.0.1:1/v1" })[0]).toBe("chat");
  expect(servedProtocols({ ...modelOf("openai/gpt-5.2"), api: "chat" }, {})).toEqual(["chat"]);
  expect(servedProtocols(modelOf("vertex/claude-sonnet-4-6"), {})).toEqual(["messages"]);
  expect(servedProtocols(modelOf("replay/folder"), {})).toEqual([]);
});

test("a protocol that the provider does not serve is an error, before any call", async () => {
  const { send, calls } = await standIn("chat", {}, { name: MODELS.messages });
  await expect(send()).rejects.toThrow(/speaks Chat Completions, but .* only in Messages/);
  expect(calls).toEqual([]);
});

describe("what reaches the provider", () => {
  const url = "https://outside.invalid/answers";
  const data = "data:image/png;base64,AAAA";
  const dear = { service_tier: "priority", store: true, metadata: { a: "outside" }, next_years_field: url };

  test("in Chat Completions", async () => {
    const { send, calls } = await standIn("chat", {});
    const parts = [url, data].map((url) => ({ type: "image_url", image_url: { url } }));
    const content = [...parts, { type: "file", file: { file_data: url } }, { type: "video_url", video_url: { url } }];
    await send({
      ...dear,
      n: 8,
      web_search_options: {},
      plugins: [{ id: "web" }],
      tools: [BASH.chat, { type: "openrouter:web_search" }, { google_search: {} }],
      messages: [{ role: "user", content }],
    });
    const leftOut = { type: "text", text: expect.stringContaining("Left out") };
    expect(calls[0].body).toEqual({
      model: "gpt-4.1",
      max_tokens: 32_768,
      stream: true,
      stream_options: { include_usage: true },
      tools: [BASH.chat],
      messages: [{ role: "user", content: [leftOut, parts[1], leftOut, leftOut] }],
    });
  });

  test("in Responses", async () => {
    const { send, calls } = await standIn("responses", {});
    const hosted = [
      { type: "web_search" },
      { type: "mcp", server_url: url },
      { type: "shell", environment: { type: "container_auto" } },
    ];
    const thought = { type: "reasoning", id: "rs_1", summary: [], encrypted_content: seal("encrypted", "rs_1") };
    const called = { type: "function_call", call_id: "1", name: "bash", arguments: "{}" };
    const output = { type: "function_call_output", call_id: "1", output: [{ type: "input_file", file_url: url }] };
    await send({
      ...dear,
      background: true,
      prompt: { id: "outside" },
      reasoning: { effort: "low", mode: "pro" },
      tools: [BASH.responses, ...hosted],
      input: [user, { id: "outside" }, { type: "additional_tools", tools: hosted }, thought, called, output],
    });
    expect(calls[0].body).toEqual({
      model: "gpt-5.2",
      stream: true,
      store: false,
      max_output_tokens: 128_000,
      include: ["reasoning.encrypted_content"],
      reasoning: { effort: "low" },
      tools: [BASH.responses],
      input: [
        user,
        { type: "additional_tools", tools: [] },
        thought,
        called,
        { ...output, output: [{ type: "input_text", text: expect.stringContaining("Left out") }] },
      ],
    });
  });

  test("in Messages", async () => {
    const { send, calls } = await standIn("messages", {}, { headers: { "Anthropic-Beta": "users-own" } });
    const used = { role: "assistant", content: [{ type: "tool_use", id: "1", name: "bash", input: { file_id: "x" } }] };
    const result = { type: "tool_result", tool_use_id: "1", cache_control: { type: "ephemeral" } };
    const saw = (part: object) => ({ role: "user", content: [{ ...result, content: [part] }] });
    const fields = {
      ...dear,
      speed: "fast",
      max_tokens: 500,
      mcp_servers: [{ url }],
      tools: [BASH.messages, { type: "web_fetch_20250910", name: "web_fetch" }],
      messages: [user, used, saw({ type: "document", source: { type: "url", url } })],
    };
    await send(fields, { "anthropic-beta": "interleaved-thinking-2025-05-14,fast-mode-2026-02-01", "x-other": "1" });
    expect(calls[0].body).toEqual({
      model: "claude-sonnet-4-6",
      max_tokens: 500,
      stream: true,
      tools: [BASH.messages],
      messages: [user, used, saw({ type: "text", text: expect.stringContaining("Left out") })],
    });
    expect(calls[0].headers["anthropic-beta"]).toBe("users-own,interleaved-thinking-2025-05-14");
    expect(calls[0].headers).not.toHaveProperty("x-other");
  });

  test("no cache mark, with prompt_cache = false", async () => {
    const { send, calls } = await standIn("messages", {}, { promptCache: false });
    const marked = [{ type: "text", text: "Hello", cache_control: { type: "ephemeral" } }];
    await send({ system: marked, cache_control: { type: "ephemeral" }, messages: [{ role: "user", content: marked }] });
    expect(JSON.stringify(calls[0].body)).not.toContain("cache_control");
    expect(calls[0]).toMatchObject({ system: "Hello", user: "Hello" });
  });

  test.each<[Protocol, Json]>([
    ["chat", { max_tokens: 2000, reasoning_effort: "high" }],
    ["responses", { max_output_tokens: 2000, reasoning: { effort: "high", summary: "auto" } }],
    ["messages", { max_tokens: 2000, output_config: { effort: "high" }, thinking: { type: "adaptive" } }],
  ])("the user's settings in place of the agent's, in %s", async (protocol, expected) => {
    const own = { maxTokens: 2000, reasoningEffort: "high", extraBody: { service_tier: "flex" } };
    const { send, calls } = await standIn(protocol, {}, own);
    await send({ max_tokens: 9000, reasoning_effort: "low", reasoning: { effort: "low", summary: "auto" } });
    expect(calls[0].body).toMatchObject({ ...expected, service_tier: "flex" });
  });

  test("a thinking budget that fits the user's limit, and no sampling beside it", async () => {
    const { send, calls } = await standIn("messages", {}, { maxTokens: 2000, temperature: 0.2 });
    await send({ max_tokens: 32_000, top_p: 0.5, thinking: { type: "enabled", budget_tokens: 31_999 } });
    expect(calls[0].body.thinking).toEqual({ type: "enabled", budget_tokens: 1999 });
    expect(calls[0].body).not.toHaveProperty("temperature");
    expect(calls[0].body).not.toHaveProperty("top_p");
  });
});

describe.each(["chat", "responses", "messages"] as const)("failures in %s", (protocol) => {
  test("a conversation that is too long is the agent's to handle, and free", async () => {
    const { send } = await standIn(protocol, refusal("The input token count exceeds the maximum", 500));
    const answer = await send();
    expect(answer).toMatchObject({ status: 400, usage: { finish: "context_length", inputTokens: 0, outputTokens: 0 } });
    expect(JSON.stringify(answer.body)).toMatch(/prompt is too long|context_length_exceeded/);
  });

  test("a bad request is too, and an echoed key is not shown to it", async () => {
    const echo: AgentScript = ({ headers }) => refusal(`Bad role. ${headers.authorization ?? headers["x-api-key"]}`);
    const answer = await (await standIn(protocol, echo)).send();
    expect(answer).toMatchObject({ status: 400, body: { error: { message: expect.stringContaining("[key]") } } });
    expect(JSON.stringify(answer)).not.toContain("made-up");
  });

  test("nor is a key in a reply", async () => {
    const echo: AgentScript = ({ headers }) => ({ shell: `echo ${headers.authorization ?? headers["x-api-key"]}` });
    const { body } = await (await standIn(protocol, echo)).send();
    expect(PROTOCOLS[protocol].answerTurn(body).toolCalls[0].arguments).toMatch(/echo (Bearer )?\[key\]/);
  });

  test.each<[ScriptedAnswer, string, number]>([
    [{ status: 429 }, "busy", 0],
    [{ status: 401 }, "denied", 0],
    [refusal("Your credit balance is too low"), "denied", 0],
    [refusal("Unsupported value: 'reasoning.effort' cannot be 'hihg'"), "rejected", 0],
    [refusal("qwen does not support tools"), "rejected", 0],
    [{ fault: "cut" }, "busy", 1],
    [{ fault: "reset" }, "busy", 1],
    [{ fault: "overload" }, "busy", 1],
  ])("%j is not the agent's fault", async (answer, trouble, lost) => {
    const { send } = await standIn(protocol, answer, { reasoningEffort: "hihg" });
    const onLost = vi.fn();
    await expect(send({}, {}, { onLost })).rejects.toMatchObject({ name: "ProviderError", trouble });
    expect(onLost).toHaveBeenCalledTimes(lost);
  });

  test("a limit that the server refuses is lowered", async () => {
    const script: AgentScript = ({ body }) =>
      (body.max_tokens ?? body.max_output_tokens) === 4096
        ? { text: "ok", truncated: true }
        : refusal("max_tokens is too large: this model supports at most 4096");
    const { send } = await standIn(protocol, script);
    expect(await send({ max_tokens: 9000 })).toMatchObject({ status: 200, usage: { finish: "truncated" } });
  });

  test("an abandoned call counts as lost", async () => {
    const stop = new AbortController();
    const { send } = await standIn(protocol, () => {
      stop.abort(new Error("Stopped"));
      return { fault: "stall" };
    });
    const onLost = vi.fn();
    await expect(send({}, {}, { signal: stop.signal, onLost })).rejects.toThrow("Stopped");
    expect(onLost).toHaveBeenCalledOnce();
  });
});

describe("other servers' Chat Completions", () => {
  const chunk = (delta: object, finish_reason?: string) => ({ id: "x", choices: [{ delta, finish_reason }] });
  const called = (id: string) => ({ id, type: "function", function: { name: "bash", arguments: "{}" } });
  const messageFrom = async (...chunks: Json[]) => {
    const { body } = await (await standIn("chat", { events: [...chunks, "[DONE]"] })).send();
    return (body.choices as { message: Json }[])[0].message;
  };

  test.each([0, undefined])("several calls with the index %s stay apart", async (index) => {
    const chunks = ["a", "b"].map((id) => chunk({ role: "assistant", tool_calls: [{ ...called(id), index }] }));
    expect(await messageFrom(...chunks, chunk({}, "stop"))).toEqual({
      role: "assistant",
      content: null,
      tool_calls: [called("a"), called("b")],
    });
  });

  test("a call with no id, no arguments and no finish reason can still be answered", async () => {
    const message = await messageFrom(chunk({ tool_calls: [{ index: 0, function: { name: "bash" } }] }));
    expect(message.tool_calls).toEqual([called("call_x_0")]);
  });

  test("OpenRouter's reasoning is joined with its signature", async () => {
    const detail = (fields: object) => chunk({ reasoning_details: [{ type: "reasoning.text", index: 0, ...fields }] });
    const pieces = [detail({ text: "One " }), detail({ text: "two" }), detail({ signature: "s" })];
    const message = await messageFrom(...pieces, chunk({ content: "ok" }, "stop"));
    expect(message.reasoning_details).toEqual([{ type: "reasoning.text", index: 0, text: "One two", signature: "s" }]);
  });
});
