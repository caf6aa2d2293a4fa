/** How each protocol is told to keep a prompt's prefix. The parts, joined, are always the prompt to the letter. */
import { createHash } from "node:crypto";
import type { Anthropic } from "@anthropic-ai/sdk";
import type { OpenAI } from "openai";
import type { LlmRequest } from "../../domain/calls/llm.ts";

/** Only a protocol's own maker does for sure. Another server may refuse an unknown field, or text in parts. */
export function knowsCacheMarks(baseUrl: string, makersUrl: string): boolean {
  const hostOf = (url: string) => (URL.canParse(url) ? `.${new URL(url).hostname}` : "");
  // OpenAI has a subdomain for each region.
  return hostOf(baseUrl).endsWith(hostOf(makersUrl));
}

export function anthropicContent(request: LlmRequest): string | Anthropic.TextBlockParam[] {
  const cache_control: Anthropic.CacheControlEphemeral = { type: "ephemeral" };
  if (request.cache?.forAnHour) cache_control.ttl = "1h";
  return inParts(request, "text", { cache_control });
}

const BREAKPOINT = { prompt_cache_breakpoint: { mode: "explicit" } } as const;

export function chatContent(model: string, request: LlmRequest): string | OpenAI.ChatCompletionContentPartText[] {
  return takesBreakpoints(model) ? inParts(request, "text", BREAKPOINT) : request.userPrompt;
}

export function responsesInput(model: string, request: LlmRequest): string | OpenAI.Responses.EasyInputMessage[] {
  const content = takesBreakpoints(model) ? inParts(request, "input_text", BREAKPOINT) : request.userPrompt;
  return typeof content === "string" ? content : [{ role: "user", content }];
}

/** Also for a request with no mark: left to itself, OpenAI writes the whole prompt to the cache and bills for that. */
export function openaiCacheOptions(model: string, { cache }: LlmRequest) {
  return cache && takesBreakpoints(model) ? { prompt_cache_options: { mode: "explicit" as const } } : {};
}

/** Sends one task's requests to one cache. It differs from task to task, so it is kept out of the recorded fields. */
export function openaiCacheKey({ systemPrompt, userPrompt, cache }: LlmRequest): { prompt_cache_key?: string } {
  if (!cache?.prefixLength) return {};
  const prefix = systemPrompt + userPrompt.slice(0, cache.prefixLength);
  return { prompt_cache_key: createHash("sha256").update(prefix).digest("hex").slice(0, 32) };
}

function inParts<Type extends string, Mark>({ userPrompt, cache }: LlmRequest, type: Type, mark: Mark) {
  if (!cache?.prefixLength) return userPrompt;
  const [prefix, rest] = [userPrompt.slice(0, cache.prefixLength), userPrompt.slice(cache.prefixLength)];
  const marked = { type, text: prefix, ...mark };
  return rest ? [marked, { type, text: rest }] : [marked];
}

/** GPT-5.6 and later. Earlier models find a shared prefix by themselves. */
function takesBreakpoints(model: string): boolean {
  const [, major = 0, minor = 0] = /\bgpt-(\d)(?!\d)(?:\.(\d+))?/i.exec(model) ?? [];
  return Number(major) > 5 || (Number(major) === 5 && Number(minor) >= 6);
}
