/** What a call that did not end in the usual way amounts to: a verdict on the attempt, or a loss to be tried again. */
import { type LlmRequest, type LlmResponse, estimateTokens } from "../../domain/calls/llm.ts";
import type { ProviderError } from "../../domain/fault.ts";
import { APICallError } from "./api-call-error.ts";

/** A model that thinks in silence is billed for it. Hosted ones write about this fast. */
const TOKENS_A_SECOND = 50;

/** The text of a reply so far. */
export interface PartialReply {
  content: string;
  reasoning: string;
}

export const hasText = ({ content, reasoning }: PartialReply): boolean => content + reasoning !== "";

export interface FailedCall {
  failure: APICallError | ProviderError;
  partial: PartialReply;
  /** The server ended the stream itself, with no error and no finish reason. */
  endedQuietly?: boolean;
  /** Since the request went out, if it did. */
  secs?: number;
}

/** The reply to record, if asking again would only end the same way. */
export function replyFromFailure({ failure, partial, endedQuietly }: FailedCall): LlmResponse | undefined {
  const text = { content: partial.content, reasoning: partial.reasoning || undefined };
  if (failure instanceof APICallError) {
    const serverMessage = failure.message;
    const free = hasText(partial) ? {} : { inputTokens: 0, outputTokens: 0 };
    if (failure.isBlock) return { ...text, ...free, finish: "refusal", serverMessage };
    if (failure.isAboutLoop) return { ...text, finish: "truncated", serverMessage };
    if (!failure.isAboutWindow) return undefined;
    return { ...text, ...free, finish: hasText(partial) ? "truncated" : "context_length", serverMessage };
  }
  if (!endedQuietly || !endsInLoop(partial.content || partial.reasoning)) return undefined;
  return { ...text, finish: "truncated", serverMessage: "gave no finish reason for a reply that repeated itself" };
}

const LONGEST_REPEATED = 200;

export function endsInLoop(text: string): boolean {
  if (text.slice(-30) === "\n".repeat(30)) return true;
  const tail = text.trimEnd();
  for (let length = 1; length <= Math.min(LONGEST_REPEATED, tail.length); length++) {
    const unit = tail.slice(-length);
    if (tail.endsWith(unit.repeat(repeatsOfLoop(unit)))) return true;
  }
  return false;
}

/** Ollama stops a token at its thirtieth repeat. A rule under a heading repeats too, and is no loop. */
function repeatsOfLoop(unit: string): number {
  if (/^[-=*#_/\s]+$/.test(unit)) return 120;
  return unit.length < 12 ? 29 : 10;
}

/** Whether the model may have worked on it, with nothing to show. A refusal, or a server that is away, bills nothing. */
export function mayBeBilled(failed: FailedCall): boolean {
  const { failure, partial, secs } = failed;
  if (secs === undefined || replyFromFailure(failed)) return false;
  if (hasText(partial)) return true;
  return failure instanceof APICallError ? failure.isGatewayTimeout : failure.trouble === "busy";
}

export function estimateLostUsage({ partial, secs = 0 }: FailedCall, request: LlmRequest, limit = Infinity) {
  const written = Math.max(estimateTokens(partial.content + partial.reasoning), Math.floor(secs * TOKENS_A_SECOND));
  return {
    inputTokens: estimateTokens(request.systemPrompt + request.userPrompt),
    outputTokens: Math.min(written, limit),
  };
}
