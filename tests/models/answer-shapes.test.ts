/** Answers in the shapes that real services give them, as a plain call and an agent get them. The words are scripted. */
import { describe, expect, onTestFinished, test } from "vitest";
import type { Protocol } from "../../src/domain/agents/agent.ts";
import { PROTOCOLS } from "../../src/domain/agents/protocols/index.ts";
import { serverSentEvent } from "../../src/domain/agents/protocols/json.ts";
import { clientFor } from "../../src/models/providers/index.ts";
import { createRelay } from "../../src/models/relay/index.ts";
import { sendJson, serveOnLoopback } from "../support/providers/loopback.ts";

type Json = Record<string, unknown>;

/** A list is sent as a stream, and an object in one piece. */
async function answeredWith(protocol: Protocol, answer: Json | Json[], { prompt = "Port it.", maxTokens = 900 } = {}) {
  const server = await serveOnLoopback(async (request, response) => {
    await request.toArray();
    if (!Array.isArray(answer)) return sendJson(response, 200, answer);
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(answer.map(serverSentEvent).join("") + (protocol === "chat" ? "data: [DONE]\n\n" : ""));
  });
  onTestFinished(server.close);
  const served = protocol === "messages" ? { provider: "anthropic" } : { provider: "openrouter", api: protocol };
  const model = { kind: "model", name: "m", id: "m", baseUrl: server.url, maxTokens, ...served } as const;
  const access = { env: {} };
  const plain = await clientFor(model, access).complete({ systemPrompt: "", userPrompt: prompt, maxTokens });
  const items = [{ role: "user", content: prompt }];
  const relayed = await createRelay(model, access).send({ protocol, items, fields: {} });
  return { plain, relayed, turn: PROTOCOLS[protocol].answerTurn(relayed.body) };
}

const chunk = (delta: Json, finish_reason?: string, more?: Json) => ({ choices: [{ delta, finish_reason, ...more }] });
const COUNTED = { prompt_tokens: 70, completion_tokens: 9 };
const call = (name: string) => ({ id: "", type: "function", function: { name, arguments: "{}" } });

test.each<[Protocol, Json]>([
  [
    "chat",
    {
      choices: [{ finish_reason: "tool_calls", message: { content: "Both.", tool_calls: [call("ls"), call("pwd")] } }],
      usage: COUNTED,
    },
  ],
  [
    "responses",
    {
      status: "completed",
      output: [
        { type: "message", content: [{ type: "output_text", text: "Both." }] },
        ...["ls", "pwd"].map((name) => ({ type: "function_call", call_id: name, name, arguments: "{}" })),
      ],
      usage: { input_tokens: 70, output_tokens: 9 },
    },
  ],
  [
    "messages",
    {
      stop_reason: "tool_use",
      content: [
        { type: "text", text: "Both." },
        ...["ls", "pwd"].map((name) => ({ type: "tool_use", id: name, name, input: {} })),
      ],
      usage: { input_tokens: 70, output_tokens: 9 },
    },
  ],
])("a server of %s that will not stream still has its answer read", async (protocol, answer) => {
  const { plain, turn } = await answeredWith(protocol, answer);
  expect(plain).toMatchObject({ content: "Both.", finish: "complete", inputTokens: 70, outputTokens: 9 });
  expect(turn.toolCalls).toMatchObject([{ name: "ls" }, { name: "pwd" }]);
  expect(new Set(turn.toolCalls.map(({ id }) => id)).size).toBe(2);
});

test.each<[string, Json, Json]>([
  ["Groq's own field", { x_groq: { usage: COUNTED } }, { inputTokens: 70, outputTokens: 9 }],
  ["Mistral's cache", { usage: { ...COUNTED, num_cached_tokens: 64 } }, { inputTokens: 70, cachedTokens: 64 }],
  ["DeepSeek's cache", { usage: { ...COUNTED, prompt_cache_hit_tokens: 64 } }, { cachedTokens: 64 }],
  ["a count of the reply alone", { usage: { prompt_tokens: 0, completion_tokens: 9 } }, { outputTokens: 9 }],
  [
    "a gateway's fee and its upstream's bill",
    { usage: { ...COUNTED, cost: 0.25, is_byok: true, cost_details: { upstream_inference_cost: 5 } } },
    { billedUsd: 5.25 },
  ],
])("usage is read from %s", async (_, fields, expected) => {
  const { plain, relayed } = await answeredWith("chat", [{ ...chunk({ content: "ok" }, "stop"), ...fields }]);
  expect([plain, relayed.usage]).toMatchObject([expected, expected]);
});

test("OpenRouter's bill is read in Responses too", async () => {
  const response = { output: [], usage: { input_tokens: 70, output_tokens: 9, cost: 0.5 } };
  const { plain } = await answeredWith("responses", [{ type: "response.completed", response }]);
  expect(plain.billedUsd).toBe(0.5);
});

test("a summary that Anthropic makes on its own side reaches the agent, and is counted", async () => {
  const summarising = { type: "compaction", input_tokens: 30, cache_read_input_tokens: 8000, output_tokens: 200 };
  const replying = { input_tokens: 250, cache_read_input_tokens: 0, output_tokens: 9 };
  const iterations = [summarising, { type: "message", ...replying }];
  const { relayed } = await answeredWith("messages", [
    { type: "message_start", message: { usage: { input_tokens: 30, cache_read_input_tokens: 8000 } } },
    { type: "content_block_start", index: 0, content_block: { type: "compaction", content: null } },
    { type: "content_block_delta", index: 0, delta: { type: "compaction_delta", content: "Half is ported." } },
    { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { ...replying, iterations } },
    { type: "message_stop" },
  ]);
  expect(relayed.body.content).toEqual([{ type: "compaction", content: "Half is ported." }]);
  expect(relayed.usage).toMatchObject({ inputTokens: 8280, cachedTokens: 8000, outputTokens: 209 });
});

test.each([
  ["fn main() {}", "stop", { content: "fn main() {}" }],
  ["<thought>Easy.</thought>fn main() {}", "stop", { content: "fn main() {}", reasoning: "Easy." }],
  ["<thought>Perhaps fn main() {}", "stop", { content: "", reasoning: "Perhaps fn main() {}" }],
  ["Perhaps fn main() {}", "length", { content: "", reasoning: "Perhaps fn main() {}" }],
])("Gemini's message %j, all marked as a thought and ended by %s, is %j", async (content, reason, expected) => {
  const extra_content = { google: { thought: true, thought_signature: "signed" } };
  const { plain, turn } = await answeredWith("chat", [chunk({ content, extra_content }, reason)]);
  expect([plain, turn.text]).toMatchObject([expected, expected.content]);
});

test("reasoning that comes only among its details is kept", async () => {
  const reasoning_details = [{ type: "reasoning.text", text: "Easy.", signature: "signed" }];
  const { plain } = await answeredWith("chat", [chunk({ content: "ok", reasoning_details }, "stop")]);
  expect(plain.reasoning).toBe("Easy.");
});

test.each([
  [9, "complete", "stop"],
  [900, "truncated", "length"],
])("with no finish reason, a reply that is counted as %i of 900 tokens is %s", async (written, finish, told) => {
  const usage = { ...COUNTED, completion_tokens: written };
  const { plain, relayed } = await answeredWith("chat", [chunk({ content: "ok" }), { choices: [], usage }]);
  expect([plain.finish, relayed.body.choices]).toMatchObject([finish, [{ finish_reason: told }]]);
});

test("an error that follows a reply at its limit takes away neither the reply nor its usage", async () => {
  const error = { code: 400, message: "No tokens are left." };
  const { plain } = await answeredWith("chat", [chunk({ content: "fn ma" }, "length"), { error, usage: COUNTED }]);
  expect(plain).toMatchObject({ content: "fn ma", finish: "truncated", outputTokens: 9 });
});

test.each<[string, Json]>([
  ["MALFORMED_FUNCTION_CALL", chunk({}, "MALFORMED_FUNCTION_CALL")],
  ["function_call_filter: MALFORMED_FUNCTION_CALL", chunk({}, "function_call_filter: MALFORMED_FUNCTION_CALL")],
  ["MALFORMED_FUNCTION_CALL", chunk({}, "error", { native_finish_reason: "MALFORMED_FUNCTION_CALL" })],
  ["tool_use_failed", { error: { code: "tool_use_failed", type: "invalid_request_error", message: "A bad call." } }],
])("a tool call that ends as %s reaches the agent as a turn with no call (%#)", async (reason, ending) => {
  const { relayed, turn } = await answeredWith("chat", [chunk({ tool_calls: [{ ...call("rm"), index: 0 }] }), ending]);
  expect(relayed).toMatchObject({
    status: 200,
    body: { choices: [{ finish_reason: reason }] },
    usage: { finish: "complete", serverMessage: expect.stringContaining(reason) },
  });
  expect(turn.toolCalls).toEqual([]);
});

describe("a prompt of 8,000 words", () => {
  const prompt = "static const unsigned counter ".repeat(2000);
  const counted = (system_fingerprint: string, usage: Json, text = prompt) =>
    answeredWith("chat", [{ ...chunk({ content: "ok" }, "stop"), system_fingerprint, usage }], { prompt: text });

  test("of which Ollama counts 2,050 tokens was cut, and an agent is told to shorten it", async () => {
    const { plain, relayed } = await counted("fp_ollama", { ...COUNTED, prompt_tokens: 2050 });
    expect(plain).toMatchObject({ content: "ok", finish: "context_length", inputTokens: 2050 });
    expect(plain.serverMessage).toContain("OLLAMA_CONTEXT_LENGTH");
    expect(relayed).toMatchObject({ status: 400, body: { error: { code: "context_length_exceeded" } } });
  });

  test.each<[string, string, Json, string?]>([
    ["each word is one token", "fp_ollama", { prompt_tokens: 8000 }],
    ["it is deeply indented", "fp_ollama", { prompt_tokens: 8000 }, prompt.replaceAll(" ", " ".repeat(40))],
    ["the rest was cached", "fp_ollama", { prompt_tokens: 2050, prompt_tokens_details: { cached_tokens: 6000 } }],
    ["the count is too low for any window", "fp_ollama", { prompt_tokens: 12 }],
    ["another server counts so few", "fp_other", { prompt_tokens: 2050 }],
  ])("is whole if %s", async (_, fingerprint, usage, text) => {
    const { plain, relayed } = await counted(fingerprint, { ...COUNTED, ...usage }, text);
    expect([plain.finish, relayed.status]).toEqual(["complete", 200]);
  });
});
