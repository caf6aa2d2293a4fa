import type { OpenAI } from "openai";
import { z } from "zod";
import type { LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import { chatContent, openaiCacheKey, openaiCacheOptions } from "./cache-marks.ts";
import { Complaint } from "./complaint.ts";
import { finishOf } from "./finish.ts";
import type { OpenOpenAI } from "./openai-sdk.ts";
import type { Exchange, Heard } from "./streaming-client.ts";
import { Count, counts, inputAndOutput } from "./tokens.ts";

const Text = z.string().nullish();
const Usage = counts({
  prompt_tokens: Count,
  completion_tokens: Count,
  total_tokens: Count,
  prompt_tokens_details: counts({ cached_tokens: Count, cache_write_tokens: Count }),
  completion_tokens_details: counts({ reasoning_tokens: Count }),
  cost: z.number().nonnegative().optional().catch(undefined),
  is_byok: z.unknown().optional(),
});
const Part = z.object({
  text: Text,
  thinking: z
    .array(z.object({ text: Text }))
    .optional()
    .catch(undefined),
});
// Many servers speak this protocol loosely. Only a `content` that is text and `refusal` are OpenAI's own.
const Delta = z.object({
  content: z.union([z.string(), z.array(Part)]).nullish(),
  refusal: Text,
  reasoning_content: Text,
  reasoning: Text.catch(null),
  extra_content: z
    .object({ google: z.object({ thought: z.boolean() }) })
    .optional()
    .catch(undefined),
});
const Chunk = z.object({
  model: Text,
  choices: z.array(z.object({ delta: Delta.nullish(), finish_reason: Text, error: z.unknown().optional() })).nullish(),
  usage: Usage,
});

/** Where a service departs from OpenAI's own Chat Completions. */
export interface ChatDialect {
  /** It knows the limit by its older name, `max_tokens`. By default all do but OpenAI and Azure. */
  oldLimit?: boolean;
  /** With no limit in the request, the model may write all that it can. */
  needsNoLimit?: boolean;
  /** It takes `reasoning.effort`, not `reasoning_effort`. */
  nestedEffort?: boolean;
  /** Its `usage.cost` is what it billed, in USD. */
  bills?: boolean;
}

export function chatExchange(open: OpenOpenAI, model: string, request: LlmRequest, dialect: ChatDialect): Exchange {
  const effort = request.reasoningEffort;
  const messages = [
    { role: "system" as const, content: request.systemPrompt },
    { role: "user" as const, content: chatContent(model, request) },
  ];
  return {
    fields: {
      model,
      temperature: request.temperature,
      [dialect.oldLimit ? "max_tokens" : "max_completion_tokens"]: request.maxTokens,
      ...(effort && (dialect.nestedEffort ? { reasoning: { effort } } : { reasoning_effort: effort })),
      ...openaiCacheOptions(model, request),
      stream: true,
      stream_options: { include_usage: true },
    },
    prompts: { messages },
    send: async (line, sent) => {
      const { completions } = (await open(line)).chat;
      return read(
        await completions.create(
          { model, ...openaiCacheKey(request), ...sent, messages, stream: true },
          { signal: line.signal },
        ),
        dialect,
        line.heard,
      );
    },
  };
}

/** A reply that came whole, as in a batch, reads as a stream of one chunk. */
export function readCompletion(body: unknown): Promise<LlmResponse | undefined> {
  const { choices, ...rest } = body as OpenAI.ChatCompletion;
  const chunk = { ...rest, choices: choices.map(({ message, ...choice }) => ({ ...choice, delta: message })) };
  return read([chunk], {}, { content: "", reasoning: "" });
}

async function read(
  chunks: AsyncIterable<unknown> | unknown[],
  dialect: ChatDialect,
  heard: Heard,
): Promise<LlmResponse | undefined> {
  let [refusal, reason, model] = ["", "", ""];
  let usage: z.infer<typeof Usage>;
  for await (const raw of chunks) {
    const chunk = Chunk.parse(raw);
    const choice = chunk.choices?.[0];
    const piece = pieceOf(choice?.delta ?? {});
    heard.content += piece.content;
    heard.reasoning += piece.reasoning;
    if (choice?.error) throw new Complaint(choice.error);
    refusal += choice?.delta?.refusal ?? "";
    reason = choice?.finish_reason || reason;
    model = chunk.model || model;
    usage = chunk.usage ?? usage;
    if (reason && !choice && chunk.usage) break;
  }
  if (!reason) return undefined;
  let { content, reasoning } = heard;
  // Gemini opens this tag among its thoughts, and closes it at the start of the answer.
  if (reasoning.startsWith("<thought>")) {
    [reasoning, content] = [reasoning.replace(/<\/?thought>/g, ""), content.replace(/^\s*<\/thought>/, "")];
  }
  return {
    content: content + refusal,
    reasoning: reasoning || undefined,
    ...finishOf(reason, content + reasoning !== ""),
    ...(refusal && { finish: "refusal" }),
    model: model || undefined,
    ...chatTokens(usage, dialect),
  };
}

function pieceOf(delta: Partial<z.infer<typeof Delta>>): { content: string; reasoning: string } {
  const parts: z.infer<typeof Part>[] = Array.isArray(delta.content) ? delta.content : [{ text: delta.content }];
  const textOf = (list: { text?: string | null }[]) => list.map(({ text }) => text ?? "").join("");
  const apart = delta.reasoning_content || delta.reasoning || textOf(parts.flatMap((part) => part.thinking ?? []));
  return delta.extra_content?.google.thought
    ? { content: "", reasoning: apart + textOf(parts) }
    : { content: textOf(parts), reasoning: apart };
}

export function chatTokens(reported: unknown, { bills }: ChatDialect): Partial<LlmResponse> {
  const usage = Usage.parse(reported);
  // With the user's own key for the upstream, the cost is only the gateway's fee.
  const billed = bills && usage?.cost !== undefined && !usage.is_byok ? { billedUsd: usage.cost } : {};
  const counted = inputAndOutput(usage?.prompt_tokens, usage?.completion_tokens, usage?.total_tokens);
  if (!counted) return billed;
  return {
    ...counted,
    ...billed,
    cachedTokens: usage?.prompt_tokens_details?.cached_tokens,
    cacheWriteTokens: usage?.prompt_tokens_details?.cache_write_tokens,
    reasoningTokens: usage?.completion_tokens_details?.reasoning_tokens,
  };
}
