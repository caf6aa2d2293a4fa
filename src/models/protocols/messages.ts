/** Anthropic's Messages. */
import type { Anthropic } from "@anthropic-ai/sdk";
import type { Json } from "../../domain/agents/conversation.ts";
import { jsonOrText, objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";
import { BILLED_COUNTS, type LlmResponse } from "../../domain/calls/llm.ts";
import { anthropicContent } from "../prompt-cache.ts";
import type { OpenSdk } from "../providers/channel.ts";
import type { PartialReply } from "../providers/failed-call.ts";
import { anthropicMaxTokens, type ModelTraits, thinksAdaptively } from "../providers/model-families.ts";
import { type Completion, Count, counts, parseFinishReason, type ProtocolAdapter } from "./adapter.ts";

const LEAST_THINKING_BUDGET = 1024;

const MessagesUsage = counts({
  input_tokens: Count,
  output_tokens: Count,
  cache_read_input_tokens: Count,
  cache_creation_input_tokens: Count,
  cache_creation: counts({ ephemeral_1h_input_tokens: Count }),
  output_tokens_details: counts({ thinking_tokens: Count }),
});

/** As much of the SDK as the clouds' variants of it have too. */
export interface MessagesSdk {
  messages: Pick<Anthropic.Messages, "create">;
}

export function messagesAdapter(model: ModelTraits, open: OpenSdk<MessagesSdk>): ProtocolAdapter {
  return {
    plainRequest: (request) => ({
      protocol: "messages",
      items: [{ role: "user", content: anthropicContent(request) }],
      fields: { system: request.systemPrompt },
    }),

    writeBody({ items, fields }, { temperature, maxTokens = anthropicMaxTokens(model.id), reasoningEffort: effort }) {
      const thinking = thinkingFor({ ...model, reasoningEffort: effort }, fields, maxTokens);
      const thinks = thinking !== undefined && thinking.type !== "disabled";
      return {
        ...fields,
        model: model.id,
        messages: items,
        max_tokens: maxTokens,
        // Claude takes a temperature or `top_p` but not both, and no sampling while it thinks.
        temperature: thinks ? undefined : temperature,
        top_p: thinks || temperature !== undefined ? undefined : fields.top_p,
        top_k: thinks ? undefined : fields.top_k,
        thinking,
        output_config: effort ? { ...objectIn(fields.output_config), effort } : fields.output_config,
        stream: true,
      };
    },

    async stream(context, body, request) {
      const { messages } = await open(context);
      const betas = [context.headers["anthropic-beta"], request.headers?.["anthropic-beta"]].filter(Boolean).join(",");
      const headers = betas ? { "anthropic-beta": betas } : {};
      const params = body as unknown as Anthropic.MessageCreateParamsStreaming;
      const events = await messages.create(params, { signal: context.signal, headers });
      const { wholeAnswer: whole } = context.received;
      if (!whole) return gather(events, context.partial);
      return Array.isArray(whole.content) ? { body: whole, response: readBody(whole) } : undefined;
    },

    readBody,
  };
}

/** The user's own `thinking` is added later, and must not be mixed with the agent's. */
function thinkingFor(model: ModelTraits, { thinking, tool_choice }: Json, limit: number): Json | undefined {
  if (model.extraBody?.thinking !== undefined) return undefined;
  // Claude cannot think when it is made to call a tool.
  const isForced = /^(any|tool)$/.test(stringIn(objectIn(tool_choice).type));
  if (thinksAdaptively(model) && !isForced) return { type: "adaptive" };
  if (!thinking) return undefined;
  const asked = objectIn(thinking);
  if (typeof asked.budget_tokens !== "number" || asked.budget_tokens < limit) return asked;
  // The budget must be under the limit, which may be lower than the agent thought.
  return limit > LEAST_THINKING_BUDGET ? { ...asked, budget_tokens: limit - 1 } : undefined;
}

async function gather(
  events: AsyncIterable<Anthropic.RawMessageStreamEvent>,
  partial: PartialReply,
): Promise<Completion | undefined> {
  let message: Json = {};
  let closingUsage: Json = {};
  const blocks: Json[] = [];
  // Some gateways give every block the same index, or send text with no start of a block.
  const latestByIndex = new Map<number, Json>();
  const startBlock = (index: number, block: Json) => {
    blocks.push(block);
    latestByIndex.set(index, block);
    return block;
  };
  for await (const event of events) {
    if (event.type === "message_start") {
      message = { ...event.message };
    } else if (event.type === "content_block_start") {
      startBlock(event.index, { ...event.content_block });
    } else if (event.type === "content_block_delta") {
      append(latestByIndex.get(event.index) ?? startBlock(event.index, { type: "text" }), event.delta, partial);
    } else if (event.type === "message_delta") {
      message = { ...message, ...withoutNulls(event.delta) };
      closingUsage = { ...closingUsage, ...withoutNulls(event.usage) };
    } else if (event.type === "message_stop" && message.stop_reason) {
      const usage = { ...objectIn(message.usage), ...closingUsage };
      const body = { ...message, content: blocks.map(finished), usage };
      return { body, response: { ...readBody(body), ...readUsage(message.usage, closingUsage) } };
    }
  }
  return undefined;
}

function readBody({ content, stop_reason, stop_details, model, usage }: Json): LlmResponse {
  if (!Array.isArray(content)) throw new Error("it has no content");
  const blocks = objectsIn(content);
  const text = blocks.map((block) => stringIn(block.text)).join("");
  const reasoning = blocks.map((block) => stringIn(block.thinking)).join("");
  const explanation = stringIn(objectIn(stop_details).explanation);
  return {
    content: text,
    reasoning: reasoning || undefined,
    ...parseFinishReason(stringIn(stop_reason) || "no reason", text + reasoning !== ""),
    ...(explanation && { serverMessage: `refused: ${explanation}` }),
    model: stringIn(model) || undefined,
    ...readUsage(usage, usage),
  };
}

/** When the server summarises the conversation first, it bills that beside the counts of the reply. */
function readUsage(opening: unknown, closing: unknown): Partial<LlmResponse> {
  const summaries = objectsIn(objectIn(closing).iterations).filter(({ type }) => type === "compaction");
  if (summaries.length === 0) return readCounts(opening, closing);
  // The opening counts are then the summary's.
  return [closing, ...summaries].map((usage) => readCounts(usage, usage)).reduce(addCounts);
}

function addCounts(a: Partial<LlmResponse>, b: Partial<LlmResponse>): Partial<LlmResponse> {
  const counted = BILLED_COUNTS.filter((key) => (a[key] ?? b[key]) !== undefined);
  return Object.fromEntries(counted.map((key) => [key, (a[key] ?? 0) + (b[key] ?? 0)]));
}

/** The closing counts are running totals, and may leave out those that have not changed. */
function readCounts(opening: unknown, closing: unknown): Partial<LlmResponse> {
  const [first, last] = [MessagesUsage.parse(opening), MessagesUsage.parse(closing)];
  const uncached = last?.input_tokens || first?.input_tokens;
  const cachedTokens = last?.cache_read_input_tokens || first?.cache_read_input_tokens;
  const cacheWriteTokens = last?.cache_creation_input_tokens || first?.cache_creation_input_tokens;
  return {
    // Anthropic's own input count leaves out what the cache read or wrote.
    inputTokens: uncached === undefined ? undefined : uncached + (cachedTokens ?? 0) + (cacheWriteTokens ?? 0),
    outputTokens: last?.output_tokens,
    cachedTokens,
    cacheWriteTokens,
    cacheWriteHourTokens:
      last?.cache_creation?.ephemeral_1h_input_tokens || first?.cache_creation?.ephemeral_1h_input_tokens,
    reasoningTokens: last?.output_tokens_details?.thinking_tokens,
  };
}

function withoutNulls(fields: unknown): Json {
  return Object.fromEntries(Object.entries(objectIn(fields)).filter(([, value]) => value !== null));
}

type Delta = Anthropic.RawContentBlockDelta | Anthropic.Beta.BetaCompactionContentBlockDelta;

function append(block: Json, delta: Delta, partial: PartialReply): void {
  const add = (field: string, piece: string, kind: keyof PartialReply) => {
    block[field] = stringIn(block[field]) + piece;
    partial[kind] += piece;
  };
  if (delta.type === "text_delta") add("text", delta.text, "content");
  if (delta.type === "input_json_delta") add("partial_json", delta.partial_json, "content");
  if (delta.type === "thinking_delta") add("thinking", delta.thinking, "reasoning");
  if (delta.type === "signature_delta") block.signature = delta.signature;
  if (delta.type === "citations_delta") block.citations = [...objectsIn(block.citations), delta.citation];
  if (delta.type !== "compaction_delta") return;
  if (delta.content) add("content", delta.content, "reasoning");
  if (delta.encrypted_content) block.encrypted_content = delta.encrypted_content;
}

/** A tool's input that was cut at the limit is left empty, so that no half of a command is run. */
function finished({ partial_json, ...block }: Json): Json {
  return partial_json ? { ...block, input: objectIn(jsonOrText(stringIn(partial_json))) } : block;
}
