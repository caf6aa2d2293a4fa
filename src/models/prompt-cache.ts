/**
 * Which requests ask a provider to keep their task, and how each protocol is told. The choice depends on a run's
 * settings alone, so a user can predict it. A prompt's parts, joined, are always the prompt to the letter.
 */
import type { Json } from "../domain/agents/conversation.ts";
import { type CacheHint, estimateTokens, type LlmRequest } from "../domain/calls/llm.ts";
import type { Model } from "../domain/calls/model.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { Prompt } from "../domain/records.ts";
import { sha256 } from "../store/hash.ts";
import { isAtLeastGpt5 } from "./providers/model-families.ts";

/** The least that most models keep. One that needs more ignores the mark, and charges nothing for it. */
const LEAST_TOKENS = 1024;
/** How many trials one after another fit in an hour, at three minutes each. */
const TRIALS_AN_HOUR = 20;

type CachedRun = Pick<Manifest, "settings" | "pace" | "programs">;

/** A write costs a quarter more and a read saves nine tenths, so a mark pays if about one in four is read. */
export function cacheHintFor(run: CachedRun, model: Model, prompt: Prompt): CacheHint {
  const { maxAttempts, samples } = run.settings;
  const prefixLength = prompt.taskLength ?? prompt.user.length;
  const isLongEnough = estimateTokens(prompt.system + prompt.user.slice(0, prefixLength)) >= LEAST_TOKENS;
  const isRetry = prompt.taskLength !== undefined;
  const mayBeAskedAgain = maxAttempts > 1 || samples > 1;
  if (!isLongEnough || !(isRetry || mayBeAskedAgain)) return { prefixLength: 0 };
  return { prefixLength, forAnHour: anHourPays(run, model) };
}

/** An hour costs twice the input, which takes two reads to repay. A sample begins once every program has had the last. */
function anHourPays({ settings, pace, programs }: CachedRun, model: Model): boolean {
  const atOnce = model.concurrency ?? pace.concurrency;
  const tried = programs.filter(({ skipReason }) => skipReason === undefined).length;
  return settings.samples >= 3 && tried > atOnce && tried <= TRIALS_AN_HOUR * atOnce;
}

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
const takesBreakpoints = (model: string) => isAtLeastGpt5(model, 6);
