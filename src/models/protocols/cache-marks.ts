/** How each protocol is told to keep a prompt's prefix. The parts, joined, are always the prompt to the letter. */
import type { Json } from "../../domain/agents/conversation.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import { sha256 } from "../../store/hash.ts";

/** Only a protocol's own maker does for sure. Another server may refuse an unknown field, or text in parts. */
export function knowsCacheMarks(baseUrl: string, makersUrl: string): boolean {
  const dottedHost = (url: string) => (URL.canParse(url) ? `.${new URL(url).hostname}` : "");
  // OpenAI has a subdomain for each region.
  return dottedHost(baseUrl).endsWith(dottedHost(makersUrl));
}

export function anthropicContent(request: LlmRequest) {
  const ttl = request.cache?.forAnHour ? "1h" : undefined;
  return inParts(request, "text", { cache_control: { type: "ephemeral", ttl } });
}

/** `type` is the protocol's name for a part that is text. */
export function openaiContent(model: string, request: LlmRequest, type: "text" | "input_text") {
  if (!takesBreakpoints(model)) return request.userPrompt;
  return inParts(request, type, { prompt_cache_breakpoint: { mode: "explicit" } });
}

export function openaiCacheFields(model: string, { systemPrompt, userPrompt, cache }: LlmRequest): Json {
  if (!cache) return {};
  // Also for a request with no mark: left to itself, OpenAI writes the whole prompt to the cache and bills for that.
  const prompt_cache_options = takesBreakpoints(model) ? { mode: "explicit" } : undefined;
  if (!cache.prefixLength) return { prompt_cache_options };
  // The key sends one task's requests to one cache.
  const prompt_cache_key = sha256(systemPrompt + userPrompt.slice(0, cache.prefixLength)).slice(0, 32);
  return { prompt_cache_options, prompt_cache_key };
}

function inParts({ userPrompt, cache }: LlmRequest, type: string, mark: Json) {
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
