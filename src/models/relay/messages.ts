/** An agent's call in Messages. */
import type { Anthropic } from "@anthropic-ai/sdk";
import type { AgentAnswer, AgentRequest, Json } from "../../domain/agents/conversation.ts";
import { objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import type { Heard } from "../failed-call.ts";
import { type AnthropicClient, messagesTokens } from "../providers/anthropic.ts";
import { jsonOrText } from "../providers/complaint.ts";
import { anthropicMaxTokens, thinksAdaptively } from "../providers/model-families.ts";
import type { Exchange } from "../providers/streaming-client.ts";
import { endingOf } from "./ending.ts";

const LEAST_THINKING_BUDGET = 1024;

export function messagesExchange(
  client: AnthropicClient,
  model: HostedModel,
  request: AgentRequest,
  settings: LlmRequest,
): Exchange<AgentAnswer> {
  const { system, tools, ...own } = request.fields;
  const effort = settings.reasoningEffort;
  const required = { model: client.model, max_tokens: settings.maxTokens ?? anthropicMaxTokens(client.model) };
  const thinking = thinkingFor(model, own, required.max_tokens);
  const thinks = thinking !== undefined && thinking.type !== "disabled";
  const prompts = { system, messages: request.items, ...(tools !== undefined && { tools }) };
  return {
    fields: {
      ...own,
      ...required,
      thinking,
      // Claude takes a temperature or `top_p` but not both, and no sampling while it thinks.
      temperature: thinks ? undefined : settings.temperature,
      top_p: thinks || settings.temperature !== undefined ? undefined : own.top_p,
      top_k: thinks ? undefined : own.top_k,
      output_config: effort ? { ...objectIn(own.output_config), effort } : own.output_config,
    },
    prompts,
    send: async (line, sent) => {
      const { messages } = await client.open(line);
      const body = { ...required, ...sent, ...prompts, stream: true } as Anthropic.MessageCreateParamsStreaming;
      const betas = [line.headers["anthropic-beta"], request.headers?.["anthropic-beta"]].filter(Boolean).join(",");
      const headers = betas ? { "anthropic-beta": betas } : {};
      return gather(await messages.create(body, { signal: line.signal, headers }), line.heard);
    },
  };
}

/** The user's own `thinking` is added later, and must not be mixed with the agent's. */
function thinkingFor(model: HostedModel, { thinking, tool_choice }: Json, limit: number): Json | undefined {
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
  heard: Heard,
): Promise<AgentAnswer | undefined> {
  let message: Json = {};
  let closingUsage: Json = {};
  const blocks = new Map<number, Json>();
  for await (const event of events) {
    if (event.type === "message_start") {
      message = { ...event.message };
    } else if (event.type === "content_block_start") {
      blocks.set(event.index, { ...event.content_block });
    } else if (event.type === "content_block_delta") {
      append(blocks.get(event.index) ?? {}, event.delta, heard);
    } else if (event.type === "message_delta") {
      message = { ...message, ...withoutNulls(event.delta) };
      closingUsage = { ...closingUsage, ...withoutNulls(event.usage) };
    } else if (event.type === "message_stop" && message.stop_reason) {
      const usage = { ...objectIn(message.usage), ...closingUsage };
      return {
        status: 200,
        body: { ...message, content: [...blocks.values()].map(finished), usage },
        usage: {
          ...endingOf(stringIn(message.stop_reason)),
          model: stringIn(message.model) || undefined,
          ...messagesTokens(message.usage, closingUsage),
        },
      };
    }
  }
  return undefined;
}

function withoutNulls(fields: unknown): Json {
  return Object.fromEntries(Object.entries(objectIn(fields)).filter(([, value]) => value !== null));
}

function append(block: Json, delta: Anthropic.RawContentBlockDelta, heard: Heard): void {
  const add = (field: string, piece: string, kind: keyof Heard) => {
    block[field] = stringIn(block[field]) + piece;
    heard[kind] += piece;
  };
  if (delta.type === "text_delta") add("text", delta.text, "content");
  if (delta.type === "input_json_delta") add("partial_json", delta.partial_json, "content");
  if (delta.type === "thinking_delta") add("thinking", delta.thinking, "reasoning");
  if (delta.type === "signature_delta") block.signature = delta.signature;
  if (delta.type === "citations_delta") block.citations = [...objectsIn(block.citations), delta.citation];
}

/** A tool's input that was cut at the limit is left empty, so that no half of a command is run. */
function finished({ partial_json, ...block }: Json): Json {
  return partial_json ? { ...block, input: objectIn(jsonOrText(stringIn(partial_json))) } : block;
}
