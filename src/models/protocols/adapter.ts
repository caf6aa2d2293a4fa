/**
 * What the three protocols have in common. Each has one adapter, which serves a plain call, an agent's call and a batch:
 * a plain call is an agent's request with two messages, and a batch's result is a stream already gathered.
 */
import { z } from "zod";
import type { AgentRequest, Json } from "../../domain/agents/conversation.ts";
import type { LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import type { Sampling } from "../../domain/calls/model.ts";
import { BrokenStream } from "../../domain/fault.ts";
import type { RequestContext } from "../providers/channel.ts";

/** A whole answer. */
export interface Completion {
  /** As the provider would have sent it without streaming. */
  body: Json;
  response: LlmResponse;
  /** The server answered only a part of the prompt. */
  wasPromptCut?: boolean;
}

export interface ProtocolAdapter {
  plainRequest(request: LlmRequest): AgentRequest;
  /** The body to send. `sampling` replaces the request's own. */
  writeBody(request: AgentRequest, sampling: Sampling): Json;
  /** Calls the SDK and gathers its stream. Gives nothing if that ends without a terminal status. */
  stream(context: RequestContext, body: Json, request: AgentRequest): Promise<Completion | undefined>;
  readBody(body: Json): LlmResponse;
}

const COMPLETE = /^(stop|stop_sequence|end|end_turn|eos|eos_token|completed?|tool_calls|tool_use|function_call)$/i;
const GAVE_UP = /error|abort|cancel|time_?out|resource|overload|fail/i;
const BLOCKED = /refus|filter|safety|sensitive|recitation|prohibited|blocklist|spii|guardrail|moderat/i;
const AT_LIMIT = /^(length|max_(output_)?tokens)$/i;
const WINDOW_FULL = /context|model_length/i;
const REPEATED = /repetit|repeat/i;

/** Gemini's and Groq's words for a tool call that the model wrote badly. That ends its turn, and it can be asked again. */
export const BAD_TOOL_CALL = /malformed_function_call|unexpected_tool_call|tool_use_failed/i;

/** Servers have many words for how a reply ended. One that is none of these blames nobody. */
export function parseFinishReason(reason: string, hasText: boolean): Pick<LlmResponse, "finish" | "serverMessage"> {
  if (COMPLETE.test(reason)) return { finish: "complete" };
  if (AT_LIMIT.test(reason)) return { finish: "truncated" };
  const serverMessage = `ended the reply with "${reason}"`;
  if (BAD_TOOL_CALL.test(reason)) return { finish: "complete", serverMessage };
  if (BLOCKED.test(reason)) return { finish: "refusal", serverMessage };
  if (GAVE_UP.test(reason)) throw new BrokenStream(serverMessage);
  if (WINDOW_FULL.test(reason)) return { finish: hasText ? "truncated" : "context_length", serverMessage };
  return { finish: REPEATED.test(reason) ? "truncated" : "unknown", serverMessage };
}

/** A count from a server. One that is missing or makes no sense is unknown, and costs nobody the reply. */
export const Count = z.number().int().nonnegative().optional().catch(undefined);

/** An object of counts that servers may leave out or send as null. */
export function counts<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object(shape).optional().catch(undefined);
}

const OpenAIUsage = counts({
  input_tokens: Count,
  output_tokens: Count,
  total_tokens: Count,
  input_tokens_details: counts({ cached_tokens: Count, cache_write_tokens: Count }),
  output_tokens_details: counts({ reasoning_tokens: Count }),
});

const Usd = z.number().nonnegative();
const Bill = z.object({
  cost: Usd,
  is_byok: z.boolean().nullish(),
  cost_details: counts({ upstream_inference_cost: Usd }),
});

/** OpenAI's two protocols count alike. This takes the names that Responses has. `bills`: see `ChatDialect`. */
export function readOpenAIUsage(reported: unknown, bills = false): Partial<LlmResponse> {
  const billedUsd = bills ? readBill(reported) : undefined;
  return { ...readTokens(reported), ...(billedUsd !== undefined && { billedUsd }) };
}

function readBill(reported: unknown): number | undefined {
  const bill = Bill.safeParse(reported).data;
  if (!bill?.is_byok) return bill?.cost;
  // With the user's own key for the upstream, the cost is only the gateway's fee.
  return bill.cost_details && bill.cost + bill.cost_details.upstream_inference_cost;
}

function readTokens(reported: unknown): Partial<LlmResponse> {
  const usage = OpenAIUsage.parse(reported) ?? {};
  // Any two give the third. Some servers leave one out, and some count reasoning in the total only.
  const { input_tokens: input, output_tokens: output, total_tokens: total = 0 } = usage;
  const inputTokens = input ?? (output === undefined ? 0 : total - output);
  // No prompt is empty: zero is how some servers say that they did not count.
  if (inputTokens <= 0) return output ? { outputTokens: output } : {};
  return {
    inputTokens,
    outputTokens: total >= inputTokens ? Math.max(output ?? 0, total - inputTokens) : output,
    cachedTokens: usage.input_tokens_details?.cached_tokens,
    cacheWriteTokens: usage.input_tokens_details?.cache_write_tokens,
    reasoningTokens: usage.output_tokens_details?.reasoning_tokens,
  };
}
