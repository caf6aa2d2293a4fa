/** What a call is taken to cost while its usage is unknown. Every figure here errs high, so that a budget holds. */
import { isHosted, type Model, samplingSettings } from "../domain/calls/model.ts";
import type { LargestCall } from "../store/spend-records.ts";
import { getCost } from "./price.ts";
import { modelFamily } from "./providers/model-families.ts";
import { findReplyLimit } from "./reply-limit.ts";

/** Tokens that a long reply spends on reasoning, which is billed but seldom shown. */
export const REASONING_TOKENS = 8000;
/** For an unknown model, if no limit is sent: the longest reply that OpenAI's models write. */
export const LONGEST_REPLY = 128_000;
/** Tables of numbers run to two characters a token, where code runs to three. */
const DENSEST_PROMPT = 1.5;

/** What is known of a call before it is sent. */
export interface CallSize {
  inputTokens: number;
  /** The text that its reply is expected to have, without reasoning. */
  outputTokens: number;
  /** The limit on the reply that an agent has put in its request. */
  askedLimit?: number;
}

function getReplyLimit(model: Model, { askedLimit }: CallSize): number {
  const hosted = isHosted(model) ? model : undefined;
  const sent = findReplyLimit(hosted?.extraBody ?? {}) ?? samplingSettings(model).maxTokens;
  const asked = askedLimit !== undefined && askedLimit >= 1 ? askedLimit : undefined;
  const known = "outputLimit" in model ? model.outputLimit : undefined;
  return sent ?? Math.min(asked ?? Infinity, known ?? modelFamily(model.id).outputLimit ?? LONGEST_REPLY);
}

/** As much as the model's largest call so far, or before there is one, a reply with long reasoning. */
export async function estimateCost(model: Model, size: CallSize, largest?: LargestCall): Promise<number | null> {
  const written = largest ? Math.max(size.outputTokens, largest.outputTokens) : size.outputTokens + REASONING_TOKENS;
  const outputTokens = Math.min(written, getReplyLimit(model, size));
  const { costUsd } = await getCost(model, { content: "", inputTokens: size.inputTokens, outputTokens });
  return costUsd === null ? null : Math.max(costUsd, largest?.usd ?? 0);
}

/** Its whole prompt is written to the dearest cache, and its reply runs to its limit. */
export async function getMostCost(model: Model, size: CallSize, largest?: LargestCall): Promise<number> {
  const inputTokens = Math.ceil(size.inputTokens * DENSEST_PROMPT);
  const written = { cacheWriteTokens: inputTokens, cacheWriteHourTokens: inputTokens };
  const usage = { content: "", inputTokens, ...written, outputTokens: getReplyLimit(model, size) };
  return Math.max((await getCost(model, usage)).costUsd ?? 0, largest?.usd ?? 0);
}
