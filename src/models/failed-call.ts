/** What a call that did not end in the usual way amounts to: a verdict on the attempt, or a loss to be tried again. */
import type { ProviderError } from "../domain/fault.ts";
import { BILLED_COUNTS, type LlmRequest, type LlmResponse } from "../domain/calls/llm.ts";
import { Complaint } from "./providers/complaint.ts";
import { endsInLoop } from "./providers/finish.ts";
import { roughTokens } from "./providers/tokens.ts";

/** A model that thinks in silence is billed for it. Hosted ones write about this fast. */
const TOKENS_A_SECOND = 50;

/** The text of a reply so far. */
export interface Heard {
  content: string;
  reasoning: string;
}

export interface Failed {
  failure: Complaint | ProviderError;
  heard: Heard;
  /** The server ended the stream itself, with no error and no finish reason. */
  endedQuietly: boolean;
  /** The stream had its closing event. */
  sawDone: boolean;
  /** Since the request went out, if it did. */
  secs: number | undefined;
}

export const promptTokensOf = (request: LlmRequest): number => roughTokens(request.systemPrompt + request.userPrompt);

/** The reply to record, if asking again would only end the same way. */
export function replyDespite({ failure, heard, endedQuietly, sawDone }: Failed): LlmResponse | undefined {
  const hasText = heard.content + heard.reasoning !== "";
  const text = { content: heard.content, reasoning: heard.reasoning || undefined };
  if (failure instanceof Complaint) {
    const serverMessage = failure.message;
    const free = hasText ? {} : { inputTokens: 0, outputTokens: 0 };
    if (failure.isBlock) return { ...text, ...free, finish: "refusal", serverMessage };
    if (failure.isAboutLoop) return { ...text, finish: "truncated", serverMessage };
    if (!failure.isAboutWindow) return undefined;
    return { ...text, ...free, finish: hasText ? "truncated" : "context_length", serverMessage };
  }
  if (!endedQuietly || !hasText) return undefined;
  if (endsInLoop(heard.content || heard.reasoning)) {
    return { ...text, finish: "truncated", serverMessage: "gave no finish reason for a reply that repeated itself" };
  }
  return sawDone ? { ...text, finish: "truncated", serverMessage: "gave no finish reason" } : undefined;
}

/** Whether the model may have worked on it, with nothing to show. A refusal, or a server that is away, bills nothing. */
export function isLost(failed: Failed): boolean {
  const { failure, heard, secs } = failed;
  if (secs === undefined || replyDespite(failed)) return false;
  if (heard.content + heard.reasoning !== "") return true;
  return failure instanceof Complaint ? failure.isGatewayTimeout : failure.trouble === "busy";
}

export function lostUsage({ heard, secs = 0 }: Failed, request: LlmRequest, limit = Infinity) {
  const written = Math.max(roughTokens(heard.content + heard.reasoning), Math.floor(secs * TOKENS_A_SECOND));
  return { inputTokens: promptTokensOf(request), outputTokens: Math.min(written, limit) };
}

/** The second reply, with what both calls used. */
export function bothBilled(first: LlmResponse, second: LlmResponse): LlmResponse {
  const sums = BILLED_COUNTS.flatMap((key) =>
    second[key] === undefined ? [] : [[key, second[key] + (first[key] ?? 0)]],
  );
  return { ...second, ...(Object.fromEntries(sums) as Partial<LlmResponse>) };
}
