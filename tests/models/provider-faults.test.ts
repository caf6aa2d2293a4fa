/** Services as their users report them. The stand-in's words are scripted, after those reports. */
import { describe, expect, onTestFinished, test } from "vitest";
import { decideRetry, Failures } from "../../src/activities/retry-policy.ts";
import { resolveModels } from "../../src/config/models.ts";
import type { LlmRequest } from "../../src/domain/calls/llm.ts";
import type { PlainModel } from "../../src/domain/calls/model.ts";
import { BrokenStream } from "../../src/domain/fault.ts";
import { getContextWindow } from "../../src/models/price.ts";
import { clientFor } from "../../src/models/providers/index.ts";
import { everyProvider } from "../support/providers/cloud-stand-ins.ts";
import { type Answer, type Call, startProviderServer } from "../support/providers/provider-server.ts";

const OK = { text: "ok" };
const modelOf = (name: string): PlainModel => ({
  kind: "model",
  name,
  provider: name.split("/")[0],
  id: name.replace(/^\w+\//, ""),
});
const refuse = (status: number, message: string, more = {}): Answer => ({
  status,
  body: { error: { message, ...more } },
});
const chunk = (content: string, finish_reason?: string) => ({ choices: [{ delta: { content }, finish_reason }] });
const limitOf = ({ body }: Call) =>
  (body.max_tokens ?? body.max_completion_tokens ?? body.max_output_tokens) as number | undefined;

async function standIn(
  name: string,
  answer: Answer | ((call: Call) => Answer),
  own: Partial<PlainModel> = {},
  env = {},
) {
  const server = await startProviderServer(typeof answer === "function" ? answer : () => answer);
  onTestFinished(server.close);
  const client = clientFor({ ...modelOf(name), ...own }, { env: { ...(await everyProvider(server.url)), ...env } });
  const lost: unknown[] = [];
  const ask = (more?: Partial<LlmRequest>) =>
    client.complete({ systemPrompt: "", userPrompt: "x".repeat(9000), onLost: (usage) => lost.push(usage), ...more });
  return { ask, lost, calls: server.calls, limits: () => server.calls.map(limitOf) };
}

describe("a limit that passes the window together with the prompt", () => {
  type Wording = (window: number, prompt: number, limit: number) => string;
  /** Its window is 8,192 tokens, and the whole reply takes `length`. */
  const server =
    (wording: Wording, prompt: number, length = 50) =>
    (call: Call): Answer => {
      const limit = limitOf(call) ?? 8000;
      if (prompt + limit > 8192) return refuse(400, wording(8192, prompt, limit));
      const usage = { input: prompt, output: Math.min(length, limit) };
      return length > limit ? { text: "o", finish: "truncated", usage } : { ...OK, usage };
    };
  const usual: Wording = (w, p, l) => `The maximum context length is ${w}: ${p}, and ${l} in the completion.`;

  describe.each<Wording>([
    (w, p, l) =>
      `The maximum context length is ${w} tokens, but you requested ${p + l} (${p} in the messages, ${l} in the completion).`,
    (w, p, l) =>
      `'max_tokens' is too large: ${l}. Its maximum context length is ${w} tokens and there are ${p} input tokens.`,
    (w, p, l) => `input length and max_tokens exceed context limit: ${p} + ${l} > ${w}`,
    (w, p, l) => `inputs tokens + max_new_tokens must be <= ${w}. Given ${p} and ${l}`,
    (w, p, l) =>
      `Exceeds the context window of ${w.toLocaleString("en")}: ${(p + l).toLocaleString("en")} were asked for.`,
    (w, _, l) =>
      `The maximum context length is ${w} tokens. You requested ${l} output tokens, with at least ${Math.max(1, w + 1 - l)} input tokens and ${w + 1} in all.`,
    (w, p, l) => `The sum of prompt tokens (${p}) and max_tokens (${l}) must not exceed ${w}`,
    () => "Please reduce the length of the messages or completion.",
    () => "Input is too long for requested model.",
  ])("wording %#", (wording) => {
    test.each([6000, 8192, 100_000])("%i is lowered to one that fits, and the user is told", async (maxTokens) => {
      const { ask, lost } = await standIn("openai/m", server(wording, 2500));
      expect(await ask({ maxTokens })).toMatchObject({
        content: "ok",
        sent: { max_tokens: 4096 },
        warning: expect.stringContaining(String(maxTokens)),
      });
      expect(lost).toEqual([]);
    });

    test("a reply that fits the window is not cut for our halving, and both calls are paid for", async () => {
      const { ask, lost } = await standIn("openai/m", server(wording, 2500, 5500));
      const whole = { content: "ok", finish: "complete", inputTokens: 5000, outputTokens: 4096 + 5500 };
      expect(await ask({ maxTokens: 100_000 })).toMatchObject({ ...whole, sent: { max_tokens: 5632 } });
      expect(lost).toEqual([]);
    });

    test("a prompt that is too long by itself is `context_length`, in the server's words", async () => {
      const { ask, calls } = await standIn("openai/m", server(wording, 9000));
      const response = await ask({ maxTokens: 2000 });
      expect(response).toMatchObject({ finish: "context_length", inputTokens: 0 });
      expect(response.serverMessage).toContain(wording(8192, 9000, limitOf(calls[calls.length - 1]) ?? 0));
      expect(calls.map(limitOf)).toEqual([2000, 1024, 512, 256]);
    });
  });

  test("one that the server fills in by itself is lowered too", async () => {
    const { ask } = await standIn("openai/m", server(usual, 2500));
    expect(await ask()).toMatchObject({ content: "ok", sent: { max_tokens: 4096 } });
  });

  test("a reply that cannot fit is bought twice at most, and its window lowers no later limit", async () => {
    const { ask, limits } = await standIn("openai/m", server(usual, 2500, 7000));
    expect(await ask({ maxTokens: 8000 })).toMatchObject({ finish: "truncated", outputTokens: 4096 + 5632 });
    const asked = limits().length;
    await ask({ maxTokens: 8000 });
    expect(limits()[asked]).toBe(8000);
  });

  test("one in extra_body is left as it is, and is no fault of the model's", async () => {
    const wording: Wording = (w, p, l) => `The maximum context length is ${w}: ${p} + ${l} is more.`;
    const { ask, limits } = await standIn("openai/m", server(wording, 2500), { extraBody: { max_tokens: 7000 } });
    await expect(ask()).rejects.toMatchObject({ trouble: "rejected", message: expect.stringContaining("extra_body") });
    expect(limits()).toEqual([7000]);
  });
});

test.each([
  "max_tokens is too large: 50000. At most 8192 completion tokens are supported.",
  "Invalid max_tokens: the valid range is [1, 8192]",
  "max_tokens: 50000 > 8192, the most output tokens for model-3-20250101",
  "maxOutputTokens is 50000, but the range is from 1 (inclusive) to 8193 (exclusive)",
  "`max_tokens` must be less than or equal to `8192`, which is less than the `context_window`",
])("a limit above what the model can write is lowered once and for all: %s", async (message) => {
  const { ask, limits } = await standIn("openai/m", (call) =>
    Number(limitOf(call)) > 8192 ? refuse(400, message) : OK,
  );
  await ask({ maxTokens: 50_000 });
  await ask({ maxTokens: 50_000 });
  expect(limits()).toEqual([50_000, 32_768, 16_384, 8192, 8192]);
});

test("once a halved limit has cut a reply, later calls begin at the higher one", async () => {
  const { ask, limits } = await standIn("openai/m", (call) => {
    const limit = Number(limitOf(call));
    if (limit > 16_000) return refuse(400, "max_tokens is too large");
    return limit < 12_000 ? { text: "o", finish: "truncated", usage: { input: 100, output: limit } } : OK;
  });
  expect((await ask({ maxTokens: 20_000 })).content).toBe("ok");
  await ask({ maxTokens: 20_000 });
  expect(limits()).toEqual([20_000, 16_384, 8192, 15_872, 15_872]);
});

test("a refusal that no lower limit mends is an error, and lowers no later limit", async () => {
  const { ask, limits } = await standIn("openai/m", ({ user }) =>
    user === "odd" ? refuse(400, "Odd output tokens") : OK,
  );
  await expect(ask({ userPrompt: "odd", maxTokens: 1000 })).rejects.toMatchObject({ trouble: "rejected" });
  await ask({ maxTokens: 1000 });
  expect(limits()).toEqual([1000, 512, 256, 1000]);
});

describe("a server with a small limit of its own", () => {
  const cutAt = (output: number): Answer => ({ text: "fn ma", finish: "truncated", usage: { input: 100, output } });

  test.each<[string, Partial<PlainModel>, number | undefined]>([
    ["openai/openai/gpt-oss-120b", {}, 65_536],
    ["openai/claude-sonnet-4-5", {}, 64_000],
    ["openai/m", { outputLimit: 7000 }, 7000],
    ["openrouter/openai/gpt-oss-120b", {}, undefined],
    ["azure/gpt-4.1", {}, undefined],
  ])("%s with %j is sent %s", async (name, own, limit) => {
    const { ask, limits } = await standIn(name, OK, own);
    await ask();
    expect(limits()).toEqual([limit]);
  });

  test("an unknown model is asked again with a higher one, and both calls are paid for", async () => {
    const { ask, limits } = await standIn("openai/m", (call) => (limitOf(call) ? OK : cutAt(2048)));
    expect(await ask()).toMatchObject({ content: "ok", finish: "complete", inputTokens: 200, outputTokens: 2098 });
    await ask();
    expect(limits()).toEqual([undefined, 65_536, 65_536]);
  });

  test("where no higher one is allowed the cut reply stands, with a warning", async () => {
    const refusal = refuse(400, "max_tokens may be at most 4096");
    const { ask, limits } = await standIn("openai/m", (call) => (limitOf(call) ? refusal : cutAt(4096)));
    expect(await ask()).toMatchObject({ content: "fn ma", warning: expect.stringMatching(/4096.*did not set/) });
    const asked = limits().length;
    await ask();
    expect(limits().slice(asked)).toEqual([undefined]);
  });

  test("the user's own limit is never raised, and needs no warning", async () => {
    const { ask, limits } = await standIn("openai/m", cutAt(2048));
    expect(await ask({ maxTokens: 2048 })).not.toHaveProperty("warning");
    expect(limits()).toEqual([2048]);
  });

  test("a limit that was our guess is dropped when it is refused in unknown words", async () => {
    const { ask } = await standIn("openai/glm-5", (call) => (limitOf(call) ? refuse(400, "Bad number of tokens") : OK));
    expect((await ask()).content).toBe("ok");
  });
});

test("the limit is `max_tokens` on other servers, unless one asks for OpenAI's name", async () => {
  const refusal = refuse(400, "Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens'.");
  const { ask, calls } = await standIn("openai/m", ({ body }) => ("max_tokens" in body ? refusal : OK));
  await ask({ maxTokens: 99 });
  await ask({ maxTokens: 99 });
  expect(calls.map(({ body }) => [body.max_tokens, body.max_completion_tokens])).toEqual([
    [99, undefined],
    [undefined, 99],
    [undefined, 99],
  ]);
});

const ADAPTIVE = { type: "adaptive" };
test.each<[string, Partial<PlainModel>, Partial<LlmRequest>, unknown[]]>([
  ["claude-sonnet-4-6", {}, {}, [128_000, undefined, 0.2]],
  ["claude-sonnet-4-6", {}, { reasoningEffort: "high" }, [128_000, ADAPTIVE, undefined]],
  ["claude-opus-5", {}, { reasoningEffort: "low" }, [128_000, ADAPTIVE, undefined]],
  ["claude-opus-4-5", {}, { reasoningEffort: "low", maxTokens: 100_000 }, [64_000, undefined, 0.2]],
  [
    "claude-opus-5",
    { extraBody: { thinking: { type: "disabled" } } },
    { reasoningEffort: "low" },
    [128_000, { type: "disabled" }, undefined],
  ],
  [
    "claude-opus-5",
    { outputLimit: 300_000, adaptiveThinking: false, takesTemperature: true },
    { reasoningEffort: "low" },
    [300_000, undefined, 0.2],
  ],
])("%s with %j and %j gets the limit, thinking and temperature %j", async (id, own, request, expected) => {
  const { sent } = await (await standIn(`anthropic/${id}`, OK, own)).ask({ temperature: 0.2, ...request });
  expect([sent?.max_tokens, sent?.thinking, sent?.temperature]).toEqual(expected);
});

test("Gemini 3 has no default temperature, but takes the user's", () => {
  const models = ["gemini/gemini-3-pro-preview", "openrouter/google/gemini-3.5-flash", "gemini/gemini-2.5-pro"];
  const temperatures = (temperature?: number) =>
    resolveModels({ models, temperature, named: {}, commands: {} }, () => undefined).map((model) => model.temperature);
  expect([temperatures(), temperatures(0.5)]).toEqual([
    [undefined, undefined, 0.2],
    [0.5, 0.5, 0.5],
  ]);
});

test.each([
  ["openai.gpt-oss-120b", "/v1/chat/completions"],
  ["qwen.qwen3-coder-next", "/v1/chat/completions"],
  ["google.gemma-3-27b-it", "/v1/chat/completions"],
  ["google.gemma-4-31b", "/openai/v1/chat/completions"],
  ["xai.grok-4.3", "/openai/v1/chat/completions"],
  ["openai.gpt-5.5", "/openai/v1/responses"],
])("Bedrock serves %s at %s", async (id, path) => {
  const { ask, calls } = await standIn(`bedrock/${id}`, OK);
  await ask();
  expect(calls).toMatchObject([{ path }]);
});

const routed = (status: number, raw: unknown) => refuse(status, "Provider returned error", { metadata: { raw } });

test.each<[string, string, Answer]>([
  ["busy", "reserved", { ...refuse(402, "Your credit balance is reserved."), headers: { "retry-after": "2" } }],
  ["busy", "in-flight", refuse(402, "Wait for your in-flight requests.")],
  ["denied", "credits", refuse(402, "Buy more credits.")],
  ["denied", "usage limits", refuse(400, "You have reached your specified workspace API usage limits.")],
  ["rejected", "41000", refuse(429, "Request too large on tokens per min: Limit 30000, Requested 41000.")],
  ["rejected", "9000", refuse(413, "Too much per minute (TPM): Limit 8000, Requested 9000")],
  ["busy", "Used", refuse(429, "Rate limit on tokens per min: Limit 30000, Used 29000, Requested 2000.")],
  ["busy", "input tokens", refuse(429, "Your prompt would exceed the rate limit of input tokens.")],
  ["rejected", "top_k is odd", routed(400, '{"error":{"message":"top_k is odd"}}')],
  ["denied", "No funds", routed(429, { error: { message: "No funds", type: "insufficient_quota" } })],
  ["busy", "Context size", refuse(500, "Context size has been exceeded.")],
  ["busy", "network_error", { events: [chunk("fn main() {", "network_error"), "[DONE]"] }],
])("a call is %s, with the words %j", async (trouble, words, answer) => {
  const { ask, calls } = await standIn("openai/m", answer);
  await expect(ask({ maxTokens: 20_000 })).rejects.toMatchObject({ trouble, message: expect.stringContaining(words) });
  expect(calls).toHaveLength(1);
});

const STREAM = { "content-type": "text/event-stream" };
test.each<[string, string, Answer]>([
  [
    "context_length",
    "longer",
    refuse(400, "The input (9000 tokens) is longer than the model's context length (8192 tokens)."),
  ],
  ["context_length", "prompt length", refuse(400, "Its maximum prompt length is 8192 but you sent 9000.")],
  ["context_length", "exceeded", refuse(400, "prompt too long; exceeded max context length by 808 tokens")],
  ["context_length", "Range", refuse(400, "Range of input length should be [1, 8192]")],
  ["context_length", "9000 tokens", routed(400, "prompt is too long: 9000 tokens > 8192 maximum")],
  ["context_length", "overflows", { status: 200, body: { error: "The context overflows. Load a larger one." } }],
  ["context_length", "exceeded", { events: [{ error: { message: "Context size has been exceeded." } }] }],
  [
    "context_length",
    "greater",
    { status: 200, headers: STREAM, body: 'error: {"message":"n_keep is greater than the context length"}\n\n' },
  ],
  ["context_length", "window_exceeded", { events: [chunk("", "model_context_window_exceeded")] }],
  ["truncated", "window_exceeded", { events: [chunk("fn ma", "model_context_window_exceeded")] }],
  ["truncated", "repeated itself", { events: [chunk(`fn main() {${" again".repeat(31)}`)] }],
  [
    "truncated",
    "repeat limit",
    { events: [chunk("fn ma"), { error: { message: "aborted, token repeat limit reached" } }] },
  ],
  ["truncated", "repeated itself", { events: [chunk("    let total = total + 1;\n".repeat(12))] }],
  ["unknown", "no finish reason", { events: [chunk("fn ma"), "[DONE]"] }],
  ["unknown", "tea_break", { events: [chunk("fn ma", "tea_break")] }],
  ["truncated", "repetition", { events: [chunk("fn ma", "repetition")] }],
  ["truncated", "no finish reason", { events: [chunk(" again".repeat(31)), "[DONE]"] }],
  ["refusal", "sensitive", { events: [chunk("fn ma", "sensitive")] }],
  ["refusal", "Not this", refuse(400, "Not this.", { code: "cyber_policy" })],
  ["refusal", "Not this", { events: [{ error: { message: "Not this.", code: "bio_policy" } }] }],
  ["refusal", "Filtered", refuse(400, "Filtered.", { code: "content_filter" })],
  ["refusal", "flagged", refuse(403, "Your input was flagged.")],
])("a reply ends as %s, with the words %j", async (finish, words, answer) => {
  const { ask, calls, lost } = await standIn("openai/m", answer);
  expect(await ask()).toMatchObject({ finish, serverMessage: expect.stringContaining(words) });
  expect([calls.length, lost]).toEqual([1, []]);
});

test("a key among the server's words is not kept", async () => {
  const { ask } = await standIn("openai/m", ({ headers }) =>
    refuse(400, `prompt is too long, ${headers.authorization}`),
  );
  expect((await ask()).serverMessage).toBe("answered 400: prompt is too long, Bearer [key]");
});

test("a prompt that breaks the stream every time ends its own trial, and soon", async () => {
  const { ask } = await standIn("openai/m", { fault: "cut", text: `// ${"-".repeat(70)}` });
  const error = await ask().catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(BrokenStream);
  let [decision, tries] = [decideRetry(error, Failures.parse({}), 0), 1];
  for (; "failures" in decision; tries++) decision = decideRetry(error, decision.failures, 0);
  expect([decision, tries]).toEqual([{ giveUp: "error" }, 5]);
});

test("each stall doubles the time allowed, and is a lost call", async () => {
  const { ask, lost } = await standIn("openai/m", { fault: "stall" }, {}, { BENCH_STALL_SECS: "0.1" });
  for (const secs of [0.1, 0.2, 0.4]) await expect(ask()).rejects.toThrow(`sent nothing for ${secs} s`);
  expect(lost).toMatchObject(Array(3).fill({ inputTokens: 3000 }));
});

test.each<[Answer, unknown[]]>([
  [
    { fault: "cut", text: "let x = 1; // ".padEnd(30_000, "abcdefg ") + "." },
    [{ inputTokens: 3000, outputTokens: 10_001 }],
  ],
  [{ status: 429 }, []],
  [{ status: 503 }, []],
])("a failed call is lost only if the model may have worked on it (%#)", async (answer, expected) => {
  const { ask, lost } = await standIn("openai/m", answer);
  await expect(ask()).rejects.toMatchObject({ trouble: "busy" });
  expect(lost).toEqual(expected);
});

test.each([
  { prompt_tokens: 10, total_tokens: 45 },
  { completion_tokens: 35, total_tokens: 45 },
])("%j gives the third count", async (usage) => {
  const { ask } = await standIn("openai/m", { events: [{ ...chunk("ok", "stop"), usage }] });
  expect(await ask()).toMatchObject({ inputTokens: 10, outputTokens: 35 });
});

test.each<[string, Partial<PlainModel>, number | undefined]>([
  ["openai/gpt-4", {}, 8192],
  ["openai/gpt-4", { contextWindow: 500 }, 500],
  ["openai/openai/gpt-oss-120b", { baseUrl: "https://api.groq.com/openai/v1" }, 131_072],
  ["openai/m", { baseUrl: "http://127.0.0.1:8000/v1" }, undefined],
  ["ollama/m", {}, undefined],
])("the window of %s with %j is %s, from the bundled table alone", async (name, own, window) => {
  expect(await getContextWindow({ ...modelOf(name), ...own })).toBe(window);
});
