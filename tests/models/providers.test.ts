import { inspect } from "node:util";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { UsageError } from "../../src/domain/fault.ts";
import { type LlmRequest, LlmResponse } from "../../src/domain/calls/llm.ts";
import { clientFor } from "../../src/models/providers/index.ts";
import { anthropicMaxTokens, takesTemperature } from "../../src/models/providers/model-families.ts";
import { type Answer, type Call, type Protocol, startProviderServer } from "../support/providers/provider-server.ts";

const model = (provider: string, id: string) => ({ name: id, provider, id });
const error = (status: number, fields: object): Answer => ({ status, body: { error: fields } });

async function standIn(
  protocol: Protocol,
  answer: Answer | ((call: Call) => Answer),
  { id = "some-model", env = {} }: { id?: string; env?: NodeJS.ProcessEnv } = {},
) {
  const server = await startProviderServer(typeof answer === "function" ? answer : () => answer);
  onTestFinished(server.close);
  const client = clientFor(model(protocol === "anthropic" ? protocol : "openai", id), {
    env: { ...server.env, OPENAI_API: protocol === "responses" ? protocol : "", ...env },
  });
  const ask = (more?: Partial<LlmRequest>) => client.complete({ systemPrompt: "Be exact.", userPrompt: "Go", ...more });
  return { ...server, client, ask };
}

describe.each<Protocol>(["responses", "chat", "anthropic"])("%s", (protocol) => {
  test("a reply comes with its reasoning apart and its tokens counted once", async () => {
    const usage = { input: 1000, output: 300, cached: 600, cacheWrite: 100, reasoning: 200 };
    const { ask, calls } = await standIn(protocol, { text: "fn main() {} // 🦀é", reasoning: "Hmm.", usage });
    expect(LlmResponse.parse(await ask())).toMatchObject({
      content: "fn main() {} // 🦀é",
      reasoning: "Hmm.",
      finish: "complete",
      model: "some-model",
      inputTokens: 1000,
      outputTokens: 300,
      cachedTokens: 600,
      cacheWriteTokens: 100,
      reasoningTokens: 200,
    });
    expect(calls).toMatchObject([{ protocol, model: "some-model", system: "Be exact.", user: "Go" }]);
  });

  test("an event that is longer than many chunks comes whole", async () => {
    const text = "🦀é\n".repeat(50_000);
    const { ask } = await standIn(protocol, { text });
    expect((await ask()).content === text).toBe(true);
  });

  test("`sent` is the request that arrived, less the prompts", async () => {
    const { ask, calls } = await standIn(protocol, { text: "ok" });
    const { sent } = await ask({ temperature: 0, maxTokens: 99, reasoningEffort: "low" });
    const { messages, system, instructions, input, ...arrived } = calls[0]?.body ?? {};
    expect(sent).toStrictEqual(arrived);
    expect(sent).toMatchObject(
      {
        responses: { temperature: 0, max_output_tokens: 99, reasoning: { effort: "low" }, store: false },
        chat: { temperature: 0, max_tokens: 99, reasoning_effort: "low" },
        anthropic: { temperature: 0, max_tokens: 99, output_config: { effort: "low" } },
      }[protocol],
    );
  });

  test("usage that is not reported is unknown, not zero", async () => {
    const response = await (await standIn(protocol, { text: "ok", usage: null })).ask();
    expect([response.content, response.inputTokens, response.outputTokens]).toEqual(["ok", undefined, undefined]);
  });

  test.each(["truncated", "refusal"] as const)("a reply can end as %s", async (finish) => {
    const { ask } = await standIn(protocol, { text: "I", finish });
    expect(await ask()).toMatchObject({ content: "I", finish, outputTokens: 50 });
  });

  test.each<[string, Answer]>([
    ["busy", { fault: "cut" }],
    ["busy", { fault: "reset" }],
    ["busy", { fault: "overload" }],
    ["busy", { events: [] }],
    ["busy", { status: 429 }],
    ["busy", { status: 529 }],
    ["busy", { status: 502, body: "<html>Bad gateway</html>" }],
    ["denied", { status: 401 }],
    ["denied", { status: 402 }],
    ["denied", { status: 404 }],
    ["denied", error(400, { code: "model_not_found", message: "No." })],
    ["denied", error(400, { message: "Your credit balance is too low" })],
    ["denied", error(429, { type: "insufficient_quota", message: "No." })],
    ["denied", error(429, { message: "No.", details: { error_code: "enforced_spend_limit_reached" } })],
    ["denied", { events: [{ type: "error", error: { type: "insufficient_quota", message: "No." } }] }],
    ["rejected", { status: 400 }],
    ["rejected", { status: 422 }],
    ["rejected", error(400, { param: "temperature", message: "temperature must be between 0 and 2" })],
    ["unreachable", { status: 200, body: "<html>Log in</html>", headers: { "content-type": "text/html" } }],
  ])("is %s, after one call, on %j", async (trouble, answer) => {
    const { ask, calls } = await standIn(protocol, answer);
    await expect(ask({ temperature: 0.2 })).rejects.toMatchObject({ name: "ProviderError", trouble });
    expect(calls).toHaveLength(1);
  });

  test.each<Answer>([{ fault: "stall" }, { fault: "keep-alive" }, { text: "late", delayMs: 20_000 }])(
    "silence is busy: %j",
    async (answer) => {
      const { ask } = await standIn(protocol, answer, { env: { BENCH_STALL_SECS: "0.2" } });
      await expect(ask()).rejects.toMatchObject({ trouble: "busy", message: expect.stringContaining("for 0.2 s") });
    },
  );

  test.concurrent("a slow stream is no stall while events keep coming", async ({ expect }) => {
    const server = await startProviderServer(() => ({ text: "slowly", reasoning: "thinking", gapMs: 300 }));
    const env = { ...server.env, OPENAI_API: protocol === "chat" ? "chat" : "responses", BENCH_STALL_SECS: "1.8" };
    const client = clientFor(model(protocol === "anthropic" ? protocol : "openai", "m"), { env });
    const response = await client.complete({ systemPrompt: "s", userPrompt: "u" }).finally(server.close);
    expect(response.content).toBe("slowly");
  });

  test("a server that has gone is unreachable", async () => {
    const { ask, close, url } = await standIn(protocol, { text: "" });
    await close();
    await expect(ask()).rejects.toMatchObject({ trouble: "unreachable", message: expect.stringContaining(url) });
  });

  test.each<[Record<string, string>, number | undefined]>([
    [{ "retry-after": "7" }, 7000],
    [{ "retry-after": "7", "retry-after-ms": "250" }, 250],
    [{ "retry-after": "Thu, 01 Jan 2015 00:00:00 GMT" }, 0],
    [{ "retry-after": "soon" }, undefined],
  ])("%j asks for a wait of %s ms", async (headers, retryAfterMs) => {
    const { ask } = await standIn(protocol, { status: 429, headers });
    await expect(ask()).rejects.toMatchObject({ trouble: "busy", retryAfterMs });
  });

  test.each<Answer>([
    error(400, { message: "prompt is too long: 250000 tokens > 200000 maximum" }),
    error(400, { code: "context_length_exceeded", message: "Too much." }),
    { status: 400, body: { object: "error", message: "This model's maximum context length is 4096 tokens." } },
    { events: [{ type: "error", error: { code: "context_length_exceeded", message: "Too much." } }] },
  ])("a prompt that is too long is a free reply: %j", async (answer) => {
    const { ask } = await standIn(protocol, answer);
    expect(await ask()).toMatchObject({ content: "", finish: "context_length", inputTokens: 0, outputTokens: 0 });
  });

  test("a model known not to take a temperature is sent none", async () => {
    const id = protocol === "anthropic" ? "claude-opus-4-7" : "gpt-5.2";
    const { ask, calls } = await standIn(protocol, { text: "ok" }, { id });
    expect((await ask({ temperature: 0.2 })).sent).not.toHaveProperty("temperature");
    expect(calls[0]?.body).not.toHaveProperty("temperature");
  });

  test("a refused temperature is dropped, and not offered again", async () => {
    const { ask, calls } = await standIn(protocol, ({ body }) =>
      "temperature" in body ? error(400, { message: "Unsupported parameter: 'temperature'" }) : { text: "ok" },
    );
    expect((await ask({ temperature: 0.2 })).sent).not.toHaveProperty("temperature");
    await ask({ temperature: 0.2 });
    expect(calls.map(({ body }) => body.temperature)).toEqual([0.2, undefined, undefined]);
  });

  test.each<Answer>([{ fault: "stall" }, { text: "late", delayMs: 20_000 }])(
    "an abort throws the signal's reason: %j",
    async (answer) => {
      const [controller, reason] = [new AbortController(), new Error("cancelled")];
      const { ask, calls } = await standIn(protocol, () => (setTimeout(() => controller.abort(reason), 50), answer));
      await expect(ask({ signal: controller.signal })).rejects.toBe(reason);
      await expect(ask({ signal: controller.signal })).rejects.toBe(reason);
      expect(calls).toHaveLength(1);
    },
  );

  test.each<(key: string) => Answer>([
    (key) => error(401, { message: `Incorrect key ${key}` }),
    (key) => ({ status: 500, body: `${"x".repeat(520)} ${key.repeat(9)}` }),
    (key) => ({ events: [{ type: "error", error: { message: key } }] }),
    (key) => ({ text: key, reasoning: key }),
  ])("an echoed key is not passed on (%#)", async (echo) => {
    const { ask, client, calls } = await standIn(protocol, ({ headers }) => echo(String(headers.authorization)));
    const shown = inspect([await ask().catch((thrown: unknown) => thrown), client], { depth: 9 });
    expect(calls[0]?.headers.authorization).toContain("sk-made-up");
    expect(shown).toContain("[key]");
    expect(shown).not.toContain("sk-m");
  });

  test("a placeholder key is not cut out of code", async () => {
    const env = { OPENAI_API_KEY: "EMPTY", ANTHROPIC_API_KEY: "EMPTY" };
    const { ask } = await standIn(protocol, { text: "const EMPTY: u8 = 0;" }, { env });
    expect((await ask()).content).toBe("const EMPTY: u8 = 0;");
  });

  test("the process's own keys are not sent", async () => {
    for (const name of ["OPENAI_API_KEY", "OPENAI_ADMIN_KEY", "OPENAI_ORG_ID", "ANTHROPIC_AUTH_TOKEN"]) {
      vi.stubEnv(name, "ambient");
    }
    onTestFinished(() => void vi.unstubAllEnvs());
    const { ask, calls } = await standIn(protocol, { text: "ok" });
    await ask();
    expect(JSON.stringify(calls)).not.toContain("ambient");
  });
});

describe("other makers' Chat Completions", () => {
  const ending = (finish_reason: string, usage?: object): Answer => ({
    events: [{ choices: [{ delta: { content: "ok", reasoning: "Hmm." }, finish_reason }], usage }],
  });

  test("reasoning that is counted only in the total is output", async () => {
    const { ask } = await standIn(
      "chat",
      ending("stop", { prompt_tokens: 10, completion_tokens: 5, total_tokens: 45 }),
    );
    expect(await ask()).toMatchObject({ content: "ok", reasoning: "Hmm.", inputTokens: 10, outputTokens: 35 });
  });

  test("a reply that the server gave up on is not the model's", async () => {
    await expect((await standIn("chat", ending("error"))).ask()).rejects.toMatchObject({ trouble: "busy" });
  });
});

describe("settings", () => {
  const openai = (env: NodeJS.ProcessEnv) => clientFor(model("openai", "m"), { env: { OPENAI_API_KEY: "k", ...env } });

  test.each([
    [{}, "responses"],
    [{ OPENAI_BASE_URL: "" }, "responses"],
    [{ OPENAI_BASE_URL: "https://api.openai.com/v1/" }, "responses"],
    [{ OPENAI_BASE_URL: "http://127.0.0.1:8000/v1" }, "chat"],
    [{ OPENAI_API: "chat" }, "chat"],
  ])("%j chooses %s", (env, api) => {
    expect(openai(env)).toMatchObject({ api });
  });

  test.each([
    ["OPENAI_API_KEY", " "],
    ["OPENAI_API_KEY", "secret\nsecret"],
    ["OPENAI_BASE_URL", "localhost:8000"],
    ["OPENAI_BASE_URL", "secret"],
    ["OPENAI_BASE_URL", "http://me:secret@127.0.0.1/v1"],
    ["OPENAI_API", "secret"],
    ["BENCH_STALL_SECS", "0"],
    ["BENCH_STALL_SECS", "ten"],
  ])("%s=%j is refused by name", (name, value) => {
    expect(() => openai({ [name]: value })).toThrow(UsageError);
    expect(() => openai({ [name]: value })).toThrow(name);
    expect(() => openai({ [name]: value })).not.toThrow("secret");
  });

  test("one provider's key does not serve another", () => {
    expect(() => clientFor(model("anthropic", "m"), { env: { OPENAI_API_KEY: "k" } })).toThrow("ANTHROPIC_API_KEY");
    expect(() => clientFor(model("constructor", "m"), { env: {} })).toThrow("openai, anthropic");
  });

  test("a given key beats the variable", async () => {
    const { env, calls } = await standIn("chat", { text: "ok" });
    await clientFor(model("openai", "m"), { env, apiKey: "given" }).complete({ systemPrompt: "s", userPrompt: "u" });
    expect(calls[0]?.headers.authorization).toBe("Bearer given");
  });

  test.each([
    ["openai", "gpt-4o", true],
    ["openai", "gpt-35-turbo", true],
    ["openai", "gpt-oss-120b", true],
    ["openai", "qwen3-coder", true],
    ["openai", "o4-mini", false],
    ["openai", "openai/gpt-5-mini", false],
    ["openai", "gpt-6-sol", false],
    ["anthropic", "claude-sonnet-4-6", true],
    ["anthropic", "claude-sonnet-4-20250514", true],
    ["anthropic", "claude-sonnet-5", false],
  ])("%s/%s takes a temperature: %s", (provider, id, takes) => {
    expect(takesTemperature(model(provider, id))).toBe(takes);
  });

  test.each([
    ["claude-3-haiku-20240307", 4096],
    ["claude-3-5-sonnet-20241022", 8192],
    ["claude-3-7-sonnet-latest", 64_000],
    ["claude-opus-4-20250514", 32_000],
    ["claude-opus-4-1", 32_000],
    ["claude-opus-4-5-20251101", 64_000],
    ["claude-sonnet-5", 128_000],
  ])("%s may write %i tokens", (id, limit) => {
    expect(anthropicMaxTokens(id)).toBe(limit);
  });
});
