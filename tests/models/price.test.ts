import { calcPrice } from "@pydantic/genai-prices";
import { expect, test } from "vitest";
import { getCost, getPrice } from "../../src/models/price.ts";

const model = (provider: string, id: string) => ({ name: id, provider, id });
const USED = { content: "", inputTokens: 1000, outputTokens: 500, cachedTokens: 600, cacheWriteTokens: 100 };

test("the user's price beats the table, and each token is charged once", async () => {
  const price = { input: 10, output: 20, cached: 1, cacheWrite: 30 };
  expect(await getCost({ ...model("openai", "gpt-5.2"), price }, { ...USED, reasoningTokens: 400 })).toEqual({
    costUsd: 0.0166, // 300 × 10 + 600 × 1 + 100 × 30 + 500 × 20 millionths
    rates: price,
  });
});

test("cached tokens with no price of their own cost as much as other input", async () => {
  expect((await getCost({ ...model("openai", "m"), price: { input: 10, output: 20 } }, USED)).costUsd).toBe(0.02);
});

test("a listed model has its rates", async () => {
  expect(await getPrice(model("openai", "gpt-5.2"))).toStrictEqual({ input: 1.75, output: 14, cached: 0.175 });
});

test.each(["claude-sonnet-4-20250514", "claude-haiku-4-5-20251001", "claude-3-7-sonnet-latest"])(
  "the snapshot %s has its model's price",
  async (id) => {
    expect(await getPrice(model("anthropic", id))).toBeDefined();
  },
);

test.each([
  ["openrouter", "anthropic/claude-sonnet-4.6", 3],
  ["gemini", "gemini-2.5-pro", 1.25],
  ["vertex", "google/gemini-2.5-flash", 0.3],
  ["vertex", "claude-sonnet-4-5@20250929", 3],
  ["azure", "gpt-4.1", 2],
  ["bedrock", "global.anthropic.claude-sonnet-4-5-20250929-v1:0", 3],
  ["bedrock", "eu.anthropic.claude-opus-4-6-v1", 5.5],
])("%s/%s has that provider's own rate", async (provider, id, input) => {
  expect(await getPrice(model(provider, id))).toMatchObject({ input });
});

test.each([
  ["ollama", "gpt-5.2"],
  ["azure", "my-deployment"],
  ["openai", "qwen3-coder"],
  ["openai", "claude-sonnet-4-6"],
  ["openai", "gpt-5-nano-distilled"],
  ["anthropic", "claude-opus-4-6-fast"],
  ["anthropic", "claude-opus-4-10"],
  ["replay", "gpt-5.2"],
  ["command", "gpt-5.2"],
])("%s/%s has no price, so its cost is null", async (provider, id) => {
  expect(await getPrice(model(provider, id))).toBeUndefined();
  expect(await getCost(model(provider, id), USED)).toEqual({ costUsd: null });
});

test("unknown usage has a null cost", async () => {
  expect(await getCost(model("openai", "gpt-5.2"), { content: "", inputTokens: 5 })).toEqual({ costUsd: null });
});

test.each([
  [200_000, 3],
  [200_001, 6],
])("a prompt of %i tokens costs $%d a million, as genai-prices itself works it out", async (inputTokens, input) => {
  const { costUsd, rates } = await getCost(model("anthropic", "claude-sonnet-4-5"), { ...USED, inputTokens });
  const usage = { input_tokens: inputTokens, output_tokens: 500, cache_read_tokens: 600, cache_write_tokens: 100 };
  expect(rates?.input).toBe(input);
  expect(costUsd).toBeCloseTo(calcPrice(usage, "claude-sonnet-4-5")?.total_price ?? NaN, 9);
});
