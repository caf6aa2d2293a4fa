/** From tokens and rates to dollars. */
import type { Reply } from "../records.ts";
import type { LlmResponse } from "./llm.ts";
import type { Price } from "./model.ts";

/** Each token is charged once: cached tokens are part of the input count, and reasoning tokens of the output count. */
export function costAt(rates: Price, usage: Omit<LlmResponse, "content">): number {
  const { inputTokens = 0, outputTokens = 0 } = usage;
  const read = Math.min(usage.cachedTokens ?? 0, inputTokens);
  const written = Math.min(usage.cacheWriteTokens ?? 0, inputTokens - read);
  const writtenForAnHour = Math.min(usage.cacheWriteHourTokens ?? 0, written);
  const hourRate = rates.cacheWriteHour ?? (rates.cacheWrite === undefined ? rates.input : 2 * rates.input);
  const microdollars =
    (inputTokens - read - written) * rates.input +
    read * (rates.cached ?? rates.input) +
    (written - writtenForAnHour) * (rates.cacheWrite ?? rates.input) +
    writtenForAnHour * hourRate +
    outputTokens * rates.output;
  return microdollars / 1e6;
}

export const usedCache = ({ response }: Reply): boolean => Boolean(response.cachedTokens || response.cacheWriteTokens);

/** How much more the reply would have cost with no cache: negative for a write. Null when its rates are unknown. */
export function cacheSaving({ rates, response }: Reply): number | null {
  if (!rates) return null;
  const { inputTokens, outputTokens } = response;
  return costAt(rates, { inputTokens, outputTokens }) - costAt(rates, response);
}
