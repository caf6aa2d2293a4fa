/** A scripted reply as the events that each protocol streams. */
import type { Protocol, Reply, Usage } from "./provider-server.ts";

export type Event = Record<string, unknown> | "[DONE]";
/** A stream in two parts, so that a fault can take the place of the second. */
type StreamScript = (model: string, reply: Reply, usage: Usage | null) => { opening: Event[]; closing: Event[] };

export function serverSentEvent(event: Event): string {
  if (event === "[DONE]") return "data: [DONE]\n\n";
  return `${typeof event.type === "string" ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`;
}

export function pieces(text = ""): string[] {
  const size = Math.ceil(text.length / 3);
  return [0, 1, 2].map((third) => text.slice(third * size, (third + 1) * size)).filter(Boolean);
}

const responses: StreamScript = (model, { text, reasoning, finish }, usage) => {
  const status = finish === "truncated" ? "incomplete" : "completed";
  const part = finish === "refusal" ? { type: "refusal", refusal: text } : { type: "output_text", text };
  const response = {
    id: "resp_1",
    model,
    status,
    incomplete_details: finish === "truncated" ? { reason: "max_output_tokens" } : null,
    output: [
      { type: "reasoning", summary: reasoning ? [{ type: "summary_text", text: reasoning }] : [] },
      { type: "message", role: "assistant", content: [part] },
    ],
    usage: usage && {
      input_tokens: usage.input,
      output_tokens: usage.output,
      total_tokens: usage.input + usage.output,
      input_tokens_details: { cached_tokens: usage.cached ?? 0, cache_write_tokens: usage.cacheWrite ?? 0 },
      output_tokens_details: { reasoning_tokens: usage.reasoning ?? 0 },
    },
  };
  return {
    opening: [
      { type: "response.created", response: { id: "resp_1", model, status: "in_progress", output: [] } },
      ...pieces(reasoning).map((delta) => ({ type: "response.reasoning_summary_text.delta", delta })),
      ...pieces(text).map((delta) => ({ type: `response.${part.type}.delta`, delta })),
    ],
    closing: [{ type: `response.${status}`, response }],
  };
};

const chat: StreamScript = (model, { text, reasoning, finish = "complete" }, usage) => {
  const head = { id: "chatcmpl-1", object: "chat.completion.chunk", model };
  const chunk = (delta: object, finish_reason: string | null = null) => ({
    ...head,
    choices: [{ index: 0, delta, finish_reason }],
    usage: null,
  });
  const counted = usage && {
    prompt_tokens: usage.input,
    completion_tokens: usage.output,
    total_tokens: usage.input + usage.output,
    prompt_tokens_details: { cached_tokens: usage.cached ?? 0, cache_write_tokens: usage.cacheWrite ?? 0 },
    completion_tokens_details: { reasoning_tokens: usage.reasoning ?? 0 },
  };
  return {
    opening: [
      chunk({ role: "assistant", content: "" }),
      ...pieces(reasoning).map((piece) => chunk({ reasoning_content: piece })),
      ...pieces(text).map((piece) => chunk(finish === "refusal" ? { refusal: piece } : { content: piece })),
    ],
    closing: [
      chunk({}, { complete: "stop", truncated: "length", refusal: text ? "stop" : "content_filter" }[finish]),
      ...(counted ? [{ ...head, choices: [], usage: counted }] : []),
      "[DONE]",
    ],
  };
};

const anthropic: StreamScript = (model, { text, reasoning, finish = "complete" }, usage) => {
  const block = (index: number, type: "thinking" | "text", whole?: string) => [
    { type: "content_block_start", index, content_block: { type, [type]: "" } },
    ...pieces(whole).map((piece) => ({
      type: "content_block_delta",
      index,
      delta: { type: `${type}_delta`, [type]: piece },
    })),
    { type: "content_block_stop", index },
  ];
  const opened = usage && {
    input_tokens: usage.input - (usage.cached ?? 0) - (usage.cacheWrite ?? 0),
    cache_read_input_tokens: usage.cached ?? 0,
    cache_creation_input_tokens: usage.cacheWrite ?? 0,
    cache_creation: usage.cacheWriteHour && {
      ephemeral_1h_input_tokens: usage.cacheWriteHour,
      ephemeral_5m_input_tokens: (usage.cacheWrite ?? 0) - usage.cacheWriteHour,
    },
    output_tokens: 1,
  };
  return {
    opening: [
      { type: "message_start", message: { id: "msg_1", role: "assistant", model, content: [], usage: opened } },
      { type: "ping" },
      ...(reasoning ? block(0, "thinking", reasoning) : []),
      ...block(reasoning ? 1 : 0, "text", text),
    ],
    closing: [
      {
        type: "message_delta",
        delta: { stop_reason: { complete: "end_turn", truncated: "max_tokens", refusal: "refusal" }[finish] },
        usage: usage && {
          input_tokens: null,
          output_tokens: usage.output,
          output_tokens_details: { thinking_tokens: usage.reasoning ?? 0 },
        },
      },
      { type: "message_stop" },
    ],
  };
};

export const SCRIPTS: Record<Protocol, StreamScript> = { responses, chat, anthropic };

export const OVERLOADS: Record<Protocol, Event> = {
  responses: { type: "response.failed", response: { error: { code: "server_error", message: "Overloaded" } } },
  chat: { error: { type: "server_error", message: "Overloaded" } },
  anthropic: { type: "error", error: { type: "overloaded_error", message: "Overloaded" } },
};
