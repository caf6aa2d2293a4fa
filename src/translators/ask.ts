import { z } from "zod";
import { ProviderError } from "../domain/fault.ts";
import { type CacheHint, type LlmClient, type LlmRequest, LlmResponse } from "../domain/calls/llm.ts";
import { type Model, samplingSettings } from "../domain/calls/model.ts";
import type { Prompt } from "../domain/records.ts";
import type { UnpricedReply } from "../models/meter.ts";
import { CommandTimedOut } from "./command-client.ts";

export function requestFor(model: Model, prompt: Prompt, cache?: CacheHint): LlmRequest {
  return { systemPrompt: prompt.system, userPrompt: prompt.user, ...samplingSettings(model), cache };
}

/** One request to a translator. Make it through the `Meter`. */
export async function ask(
  model: Model,
  client: LlmClient,
  prompt: Prompt,
  signal: AbortSignal,
  cache?: CacheHint,
  onLost?: LlmRequest["onLost"],
): Promise<UnpricedReply> {
  const request = requestFor(model, prompt, cache);
  try {
    return { prompt, response: parseResponse(model, await client.complete({ ...request, signal, onLost })) };
  } catch (error) {
    if (error instanceof CommandTimedOut) return { prompt, response: { content: "" }, timedOut: true };
    throw error;
  }
}

/** A client may be the user's own, and what it returns is stored for ever. */
function parseResponse({ name }: Model, returned: unknown): LlmResponse {
  const parsed = LlmResponse.safeParse(returned);
  if (parsed.success) return parsed.data;
  throw new ProviderError("rejected", `${name} returned no LlmResponse: ${z.prettifyError(parsed.error)}`);
}
