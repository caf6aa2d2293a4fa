import type { Model } from "../../domain/calls/model.ts";
import type { Prompt } from "../../domain/records.ts";
import { limitAmong } from "../limits/reply-limit.ts";
import { costOf } from "../price.ts";
import { familyOf } from "../providers/model-families.ts";
import { roughTokens } from "../providers/tokens.ts";

/** For an unknown model, if no limit is sent: the longest reply that OpenAI's models write. */
const LONGEST_REPLY = 128_000;

/** What a request costs if its reply runs to its limit. A batch cannot be stopped at a sum, so this is reserved. */
export async function worstCost(
  model: Model,
  { system, user }: Prompt,
  sent: Record<string, unknown>,
): Promise<number> {
  const outputTokens = limitAmong(sent) ?? familyOf(model.id).outputLimit ?? LONGEST_REPLY;
  return (await costOf(model, { content: "", inputTokens: roughTokens(system + user), outputTokens })).costUsd ?? 0;
}
