import type { OpenAI } from "openai";
import { z } from "zod";
import type { LlmRequest, LlmResponse } from "../../../domain/llm.ts";
import { Complaint } from "./complaint.ts";
import type { Connection } from "./connection.ts";
import type { Exchange } from "./streaming-client.ts";
import { Count, counts } from "./tokens.ts";

const Text = z.string().nullish();
const Usage = counts({
  prompt_tokens: Count,
  completion_tokens: Count,
  total_tokens: Count,
  prompt_tokens_details: counts({ cached_tokens: Count, cache_write_tokens: Count }),
  completion_tokens_details: counts({ reasoning_tokens: Count }),
});
// Many servers speak this protocol loosely. The two reasoning fields are theirs, not OpenAI's.
const Delta = z.object({ content: Text, refusal: Text, reasoning_content: Text, reasoning: Text.catch(null) });
const Chunk = z.object({
  model: Text,
  choices: z.array(z.object({ delta: Delta.nullish(), finish_reason: Text })).nullish(),
  usage: Usage,
});

const SERVER_GAVE_UP = ["error", "abort", "insufficient_system_resource"];
const FINISHES: Record<string, LlmResponse["finish"]> = {
  length: "truncated",
  model_length: "truncated",
  content_filter: "refusal",
};

export function chatExchange(sdk: (connection: Connection) => OpenAI, model: string, request: LlmRequest): Exchange {
  const sent = {
    model,
    temperature: request.temperature,
    max_completion_tokens: request.maxTokens,
    reasoning_effort: request.reasoningEffort as OpenAI.ReasoningEffort | undefined,
    stream: true as const,
    stream_options: { include_usage: true },
  };
  const messages = [
    { role: "system" as const, content: request.systemPrompt },
    { role: "user" as const, content: request.userPrompt },
  ];
  return {
    sent,
    send: async (connection) =>
      read(await sdk(connection).chat.completions.create({ ...sent, messages }, { signal: connection.signal })),
  };
}

async function read(chunks: AsyncIterable<unknown>): Promise<LlmResponse | undefined> {
  let [content, refusal, reasoning, reason, model] = ["", "", "", "", ""];
  let usage: z.infer<typeof Usage>;
  for await (const raw of chunks) {
    const chunk = Chunk.parse(raw);
    const choice = chunk.choices?.[0];
    content += choice?.delta?.content ?? "";
    refusal += choice?.delta?.refusal ?? "";
    reasoning += choice?.delta?.reasoning_content ?? choice?.delta?.reasoning ?? "";
    reason = choice?.finish_reason || reason;
    model = chunk.model || model;
    usage = chunk.usage ?? usage;
    if (reason && !choice && chunk.usage) break;
  }
  if (!reason) return undefined;
  if (SERVER_GAVE_UP.includes(reason)) throw new Complaint(`the reply ended with "${reason}"`);
  return {
    content: content + refusal,
    reasoning: reasoning || undefined,
    finish: refusal ? "refusal" : (FINISHES[reason] ?? "complete"),
    model: model || undefined,
    ...tokensOf(usage),
  };
}

function tokensOf(usage: z.infer<typeof Usage>): Partial<LlmResponse> {
  const { prompt_tokens: input, completion_tokens: output, total_tokens: total = 0 } = usage ?? {};
  // No prompt is empty: zero is how some servers say that they did not count.
  if (!input) return {};
  return {
    inputTokens: input,
    // Some servers count reasoning in the total only.
    outputTokens: output === undefined ? undefined : Math.max(output, total - input),
    cachedTokens: usage?.prompt_tokens_details?.cached_tokens,
    cacheWriteTokens: usage?.prompt_tokens_details?.cache_write_tokens,
    reasoningTokens: usage?.completion_tokens_details?.reasoning_tokens,
  };
}
