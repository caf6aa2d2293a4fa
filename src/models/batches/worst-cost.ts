import type { Model } from "../../domain/model.ts";
import type { Prompt } from "../../domain/records.ts";
import { costOf, roughTokens } from "../price.ts";

/** For a request that names no limit: the longest reply that OpenAI's models write. */
const LONGEST_REPLY = 128_000;

/** What a request costs if its reply runs to its limit. A batch cannot be stopped at a sum, so this is reserved. */
export async function worstCost(model: Model, { system, user }: Prompt, sent: Record<string, unknown>): Promise<number> {
  const limit = sent.max_tokens ?? sent.max_completion_tokens ?? sent.max_output_tokens;
  const outputTokens = typeof limit === "number" ? limit : LONGEST_REPLY;
  return (await costOf(model, { content: "", inputTokens: roughTokens(system + user), outputTokens })).costUsd ?? 0;
}
