/** An agent's calls on their way to each provider, through the real SDKs, against a stand-in with scripted words. */
import { describe, expect, test, vi } from "vitest";
import type { Protocol } from "../../src/domain/agents/agent.ts";
import type { Json } from "../../src/domain/agents/conversation.ts";
import { PROTOCOLS } from "../../src/domain/agents/protocols/index.ts";
import { servedProtocols } from "../../src/models/providers/index.ts";
import { chooseAgentProtocol } from "../../src/models/relay/index.ts";
import type { AgentScript, ScriptedAnswer } from "../support/providers/agent-provider.ts";
import { seal } from "../support/providers/agent-signatures.ts";
import { BASH, modelOf, MODELS, refusal, standIn, user } from "./relay-stand-in.ts";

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

test.each<[string, Protocol, NodeJS.ProcessEnv?, string?]>([
  ["azure/mine", "responses"],
  ["azure/gpt-5.6-sol", "responses", { AZURE_OPENAI_API_VERSION: "2025-04-01-preview" }],
  ["azure/mine", "chat", { AZURE_OPENAI_API_VERSION: "2024-10-21" }],
  ["azure/DeepSeek-V3.2", "chat"],
  ["openai/gpt-6-sol", "responses"],
  ["openai/gpt-6-sol", "chat", {}, "none"],
  ["openai/gpt-5.4", "chat"],
  ["openai/gpt-5.4", "responses", {}, "high"],
])("an agent of %s at a gateway prefers %s (%j, effort %s)", (name, preferred, env, reasoningEffort) => {
  const served = servedProtocols(
    { ...modelOf(name), reasoningEffort },
    { OPENAI_BASE_URL: "http://127.0.0.1:1", ...env },
  );
  expect(served[0]).toBe(preferred);
});

test("an attempt goes on in the protocol of its stored calls, if that is still served", () => {
  const agent = { name: "built-in", preset: "built-in", version: "1", maxCalls: 1, timeoutSecs: 1 } as const;
  const model = { ...modelOf("azure/mine"), kind: "agent", agent } as const;
  const chosen = ([undefined, "chat", "messages"] as const).map((stored) => chooseAgentProtocol(model, stored));
  expect(chosen).toEqual(["responses", "chat", "responses"]);
});

test("tools that GPT-5.6 refuses in Chat Completions are an error, and not the model's failure", async () => {
  const { send } = await standIn("chat", {}, { name: "openai/gpt-5.6-sol" });
  await expect(send()).rejects.toMatchObject({
    trouble: "rejected",
    message: expect.stringContaining("/v1/responses"),
  });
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
    const { usage } = await send({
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
      prompt_cache_key: expect.any(String),
      stream: true,
      stream_options: { include_usage: true },
      tools: [BASH.chat],
      messages: [{ role: "user", content: [leftOut, parts[1], leftOut, leftOut] }],
    });
    expect(usage.leftOut?.toSorted()).toEqual([
      ...["metadata", "n", "next_years_field", "part file", "part image_url", "part video_url", "plugins"],
      ...["service_tier", "store", "tool google_search", "tool openrouter:web_search", "web_search_options"],
    ]);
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
      prompt_cache_key: expect.any(String),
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

  test.each<Json>([
    { models: ["dearest"] },
    { provider: { order: ["another"] } },
    { extra_body: { top_k: 1 } },
    { anthropic_beta: ["fast-mode-2026-02-01"] },
    { api_base: "elsewhere" },
    { search_parameters: { mode: "on" } },
    { next_years: { enableWebSearch: true } },
    { next_years: [{ from: "gs://bucket/answers" }] },
    { google: { cached_content: "stored" } },
    { multi_agent: { enabled: true } },
    { max_new_tokens: 1e6 },
    { workspace_id: "another" },
  ])("not %j", async (field) => {
    const { send, calls } = await standIn("chat", {});
    expect((await send(field)).usage.leftOut).toEqual(Object.keys(field));
    expect(calls[0].body).not.toHaveProperty(Object.keys(field));
  });

  test("settings that are not known here, if they are harmless", async () => {
    const { send, calls } = await standIn("chat", {});
    const fields = { min_p: 0.1, repetition_penalty: 1.1, chat_template_kwargs: { enable_thinking: true } };
    expect((await send({ ...fields, store: false, user: null })).usage.leftOut).toBeUndefined();
    expect(calls[0].body).toMatchObject(fields);
  });

  test("a sub-agent's task, but no item that points to what is stored", async () => {
    const { send, calls } = await standIn("responses", {});
    const content = [
      { type: "input_text", text: `${url} is in a comment.` },
      { type: "encrypted_content", encrypted_content: "abc" },
    ];
    const task = { type: "agent_message", author: "/root", recipient: "/root/parser", content };
    const stored = [{ type: "mcp_call" }, { type: "next_years", file_id: "file-1" }, { type: "item_reference" }];
    const { usage } = await send({ input: [task, ...stored] });
    expect(calls[0].body.input).toEqual([task]);
    expect(usage.leftOut).toEqual(stored.map(({ type }) => `item ${type}`));
  });

  test("a system message's own settings and added tools, under the user's effort", async () => {
    const { send, calls } = await standIn("messages", {}, { reasoningEffort: "low" });
    const adding = (definition: object) => ({ type: "tool_addition", tool: { type: "tool_definition", definition } });
    const content = [adding(BASH.messages), adding({ type: "web_search_20260318", name: "web_search" })];
    const told = { role: "system", clear_at: "never", output_config: { effort: "max" }, content };
    const { usage } = await send({ messages: [user, told] });
    expect((calls[0].body.messages as Json[])[1]).toEqual({
      ...told,
      output_config: { effort: "low" },
      content: [content[0], { type: "text", text: expect.stringContaining("Left out") }],
    });
    expect(usage.efforts).toEqual(["low"]);
  });

  test.each<[Protocol, Json, string]>([
    ["chat", { reasoning_effort: "low" }, "low"],
    ["responses", { reasoning: { effort: "xhigh" } }, "xhigh"],
    ["messages", { output_config: { effort: "max" } }, "max"],
    ["messages", { thinking: { type: "enabled", budget_tokens: 2048 } }, "2048 tokens"],
  ])("the agent's own effort, which is recorded (%s, %j)", async (protocol, fields, effort) => {
    const { send, calls } = await standIn(protocol, {});
    expect((await send(fields)).usage.efforts).toEqual([effort]);
    expect(calls[0].body).toMatchObject(fields);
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
