import { calcPrice } from "@pydantic/genai-prices";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { cacheSaving } from "../../src/domain/calls/cost.ts";
import type { CacheHint, LlmRequest } from "../../src/domain/calls/llm.ts";
import type { Model } from "../../src/domain/calls/model.ts";
import type { Program } from "../../src/domain/program.ts";
import { getCost } from "../../src/models/price.ts";
import { cacheHintFor, knowsCacheMarks } from "../../src/models/prompt-cache.ts";
import { ANTHROPIC_URL } from "../../src/models/providers/anthropic.ts";
import { clientFor } from "../../src/models/providers/index.ts";
import { OPENAI_URL } from "../../src/models/providers/openai.ts";
import { ask } from "../../src/translators/ask.ts";
import { promptFor } from "../../src/translators/prompt.ts";
import { runOf } from "../support/lettered-runs.ts";
import { type ProviderServer, startProviderServer } from "../support/providers/provider-server.ts";

const CLAUDE: Model = { kind: "model", name: "claude", provider: "anthropic", id: "claude-opus-4-6" };
const GPT: Model = { kind: "model", name: "gpt", provider: "openai", id: "gpt-5.6" };
const NEVER = new AbortController().signal;

const programOf = (lines: number): Program => ({
  ...{ name: "p", type: "executable", rules: "bundled", sourceType: "c", vectors: [] },
  source: [{ path: "main.c", content: "int n; /* 🦀 */\n".repeat(lines) }],
});
const FIRST = promptFor(CLAUDE, programOf(300));
const RETRY = promptFor(CLAUDE, programOf(300), "It did not build.");
const MARKED = { prefixLength: FIRST.user.length };

describe("which requests are marked", () => {
  const hint = ({ maxAttempts = 1, samples = 1, programs = 1, concurrency = 8 }, prompt = FIRST, model = CLAUDE) => {
    const { manifest } = runOf("r", { a: "p".repeat(programs) });
    const run = { ...manifest, settings: { ...manifest.settings, maxAttempts, samples }, pace: { concurrency } };
    return cacheHintFor(run, model, prompt);
  };

  test("a first attempt is, only if its task may be asked again", () => {
    expect(hint({})).toEqual({ prefixLength: 0 });
    expect(hint({ maxAttempts: 2 })).toEqual({ ...MARKED, forAnHour: false });
    expect(hint({ samples: 2 })).toEqual({ ...MARKED, forAnHour: false });
  });

  test("a retry always is, up to where the first prompt ended", () => {
    expect(hint({}, RETRY)).toMatchObject(MARKED);
    const wrapped = { ...CLAUDE, userPrompt: "Before. {task} After." };
    const retry = promptFor(wrapped, programOf(300), "Wrong.");
    expect(retry.user.slice(0, hint({}, retry).prefixLength)).toBe(promptFor(wrapped, programOf(300)).user);
  });

  test("a short task is not, however long its feedback", () => {
    const retry = promptFor(CLAUDE, programOf(1), "error\n".repeat(2000));
    expect(hint({ maxAttempts: 5 }, retry)).toEqual({ prefixLength: 0 });
  });

  test.each([
    [3, 9, true],
    [3, 160, true],
    [2, 9, false],
    [3, 8, false],
    [3, 161, false],
  ])("%i samples of %i programs are kept for an hour: %s", (samples, programs, forAnHour) => {
    expect(hint({ samples, programs }).forAnHour).toBe(forAnHour);
  });

  test("a model's own concurrency counts", () => {
    expect(hint({ samples: 3, programs: 8 }, FIRST, { ...CLAUDE, concurrency: 2 }).forAnHour).toBe(true);
  });
});

describe("what is sent", () => {
  let server: ProviderServer;
  const usage = { input: 2000, output: 100, cached: 500, cacheWrite: 1000, cacheWriteHour: 400 };
  beforeAll(async () => void (server = await startProviderServer(() => ({ text: "scripted", usage }))));
  afterAll(() => server.close());

  async function send(model: Model, prompt = RETRY, cache: CacheHint = MARKED) {
    const client = clientFor({ promptCache: true, ...model }, { env: server.env });
    const { response } = await ask(model, client, prompt, NEVER, cache);
    const { body, user } = server.calls[server.calls.length - 1];
    expect(user).toBe(prompt.user);
    return { body, response, parts: (Object(body.input ?? body.messages) as { content: unknown }[]).at(-1)?.content };
  }

  test("Anthropic gets the task as one marked block, the same in a first attempt and a retry", async () => {
    const task = { type: "text", text: FIRST.user, cache_control: { type: "ephemeral" } };
    expect((await send(CLAUDE, FIRST)).parts).toEqual([task]);
    expect((await send(CLAUDE)).parts).toEqual([task, { type: "text", text: "\n\nIt did not build." }]);
  });

  test("an hour is asked of Anthropic, and its writes are counted apart", async () => {
    const { parts, response } = await send(CLAUDE, FIRST, { ...MARKED, forAnHour: true });
    expect(parts).toMatchObject([{ cache_control: { type: "ephemeral", ttl: "1h" } }]);
    expect(response).toMatchObject({ inputTokens: 2000, cacheWriteTokens: 1000, cacheWriteHourTokens: 400 });
  });

  test.each([
    ["responses", "input_text"],
    ["chat", "text"],
  ] as const)("GPT-5.6 gets a breakpoint by %s, and one key for a task", async (api, type) => {
    const model = { ...GPT, api };
    const [first, retry] = [await send(model, FIRST), await send(model)];
    const other = await send(model, promptFor(GPT, programOf(299)));
    const task = { type, text: FIRST.user, prompt_cache_breakpoint: { mode: "explicit" } };
    expect(first.parts).toEqual([task]);
    expect(retry.parts).toEqual([task, { type, text: "\n\nIt did not build." }]);
    expect(retry.body.prompt_cache_options).toEqual({ mode: "explicit" });
    expect(retry.body.prompt_cache_key).toBe(first.body.prompt_cache_key);
    expect(other.body.prompt_cache_key).not.toBe(first.body.prompt_cache_key);
    // A report lists each distinct set of fields.
    expect(other.response.sent).toEqual(first.response.sent);
  });

  test("with no mark, GPT-5.6 is told not to write the prompt by itself", async () => {
    const { body, parts } = await send(GPT, FIRST, { prefixLength: 0 });
    expect(parts).toBe(FIRST.user);
    expect(body.prompt_cache_options).toEqual({ mode: "explicit" });
    expect(body).not.toHaveProperty("prompt_cache_key");
  });

  test.each([
    ["gpt-5.2", false],
    ["gpt-5", false],
    ["gpt-4o", false],
    ["gpt-oss-120b", false],
    ["gpt-5.10", true],
    ["gpt-6-mini", true],
  ])("%s gets a key, and a breakpoint: %s", async (id, hasBreakpoint) => {
    const { body, parts } = await send({ ...GPT, id });
    expect(body.prompt_cache_key).toMatch(/^\w{32}$/);
    expect([Array.isArray(parts), "prompt_cache_options" in body]).toEqual([hasBreakpoint, hasBreakpoint]);
  });

  test("a key in extra_body beats ours", async () => {
    expect((await send({ ...GPT, extraBody: { prompt_cache_key: "mine" } })).body.prompt_cache_key).toBe("mine");
  });

  test.each<Model>([CLAUDE, GPT, { ...GPT, api: "responses" }])(
    "another server gets one string and no cache field: $name $api",
    async (model) => {
      const { body } = await send({ ...model, promptCache: undefined });
      expect(JSON.stringify(body)).not.toContain("cache");
      expect(JSON.stringify(body)).toContain(JSON.stringify(RETRY.user));
    },
  );

  test.each([
    [OPENAI_URL, OPENAI_URL, true],
    ["https://eu.api.openai.com/v1", OPENAI_URL, true],
    [ANTHROPIC_URL, ANTHROPIC_URL, true],
    [`${ANTHROPIC_URL}/v1`, OPENAI_URL, false],
    ["https://api.openai.com.example.com/v1", OPENAI_URL, false],
    ["https://myapi.openai.com/v1", OPENAI_URL, false],
  ])("%s is the maker of %s: %s", (url, makers, expected) => {
    expect(knowsCacheMarks(url, makers)).toBe(expected);
  });

  test("a user's own client gets the prompt whole", async () => {
    const complete = ({ userPrompt }: LlmRequest) => Promise.resolve({ content: userPrompt });
    const { response } = await ask(CLAUDE, { complete }, RETRY, NEVER, MARKED);
    expect(response.content).toBe(`${FIRST.user}\n\nIt did not build.`);
  });
});

describe("prices", () => {
  const used = { content: "", inputTokens: 2000, outputTokens: 100, cachedTokens: 500, cacheWriteTokens: 1000 };
  const withHour = { ...used, cacheWriteHourTokens: 400 };

  test("each kind of token has its own rate, as genai-prices itself works it out", async () => {
    const usage = { input_tokens: 2000, output_tokens: 100, cache_read_tokens: 500, cache_write_tokens: 1000 };
    const theirs = (id: string, more = {}) => calcPrice({ ...usage, ...more }, id)?.total_price ?? NaN;
    // 500 × 5 + 500 × 0.5 + 600 × 6.25 + 400 × 10 + 100 × 25 millionths
    expect((await getCost(CLAUDE, withHour)).costUsd).toBeCloseTo(0.013, 9);
    expect(theirs(CLAUDE.id, { cache_write_1h_tokens: 400 })).toBeCloseTo(0.013, 9);
    expect((await getCost(GPT, used)).costUsd).toBeCloseTo(theirs(GPT.id), 9);
  });

  test("a user's price with no rate for an hour takes twice the input", async () => {
    const price = { input: 5, output: 25, cached: 0.5, cacheWrite: 6.25 };
    expect((await getCost({ ...CLAUDE, price }, withHour)).costUsd).toBeCloseTo(0.013, 9);
    const dearer = { ...CLAUDE, price: { ...price, cacheWriteHour: 20 } };
    expect((await getCost(dearer, withHour)).costUsd).toBeCloseTo(0.017, 9);
  });

  test("the saving is what reads saved less what writes cost, and unknown with no rates", async () => {
    const saving = async (model: Model, response = used) =>
      cacheSaving({ response, secs: 0, ...(await getCost(model, response)) });
    expect(await saving(CLAUDE)).toBeCloseTo((500 * 4.5 - 1000 * 1.25) / 1e6, 9);
    expect(await saving(CLAUDE, withHour)).toBeCloseTo(0.0125 - 0.013, 9);
    expect(await saving({ ...GPT, id: "unlisted" })).toBeNull();
  });
});
