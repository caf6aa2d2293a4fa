/** Anthropic's Messages. */
import type { AgentRequest, AssistantTurn, Json, ProtocolFormat, Turn } from "../conversation.ts";
import { objectIn, objectsIn, serverSentEvent, stringIn, textIn, textOrJson } from "./json.ts";

const ERROR_TYPES: Record<number, string> = { 413: "request_too_large", 429: "rate_limit_error" };

export const messages: ProtocolFormat = {
  name: "Messages",
  path: /\/messages$/,
  conversation: "messages",
  turns,
  answerTurn: (body) => assistantTurn(body.content),
  stream,
  ping: serverSentEvent({ type: "ping" }),
  errorBody: (status, message) => ({
    type: "error",
    error: { type: ERROR_TYPES[status] ?? "invalid_request_error", message },
  }),
  errorEvent: ({ error }) => serverSentEvent({ type: "error", error }),
};

const blocksIn = (content: unknown): Json[] =>
  typeof content === "string" ? [{ type: "text", text: content }] : objectsIn(content);

function turns({ items, fields }: AgentRequest): Turn[] {
  const system = textIn(fields.system);
  const opening: Turn[] = system ? [{ role: "system", text: system }] : [];
  return [...opening, ...objectsIn(items).flatMap(turnsIn)];
}

/** What tools gave is part of a user's message. */
function turnsIn({ role, content }: Json): Turn[] {
  if (role === "assistant") return [assistantTurn(content)];
  const blocks = blocksIn(content);
  const results = blocks
    .filter(({ type }) => type === "tool_result")
    .map((block): Turn => ({ role: "tool", callId: stringIn(block.tool_use_id), text: textIn(block.content) }));
  const text = textIn(blocks.filter(({ type }) => type !== "tool_result"));
  if (results.length > 0 && !text) return results;
  return [...results, { role: role === "system" ? "system" : "user", text }];
}

function assistantTurn(content: unknown): AssistantTurn {
  const blocks = (type: string) => blocksIn(content).filter((block) => block.type === type);
  const thoughts = blocks("thinking").map(({ thinking }) => stringIn(thinking));
  const reasoning = thoughts.filter(Boolean).join("\n");
  return {
    role: "assistant",
    text: textIn(blocks("text")),
    ...(reasoning && { reasoning }),
    toolCalls: blocks("tool_use").map(({ id, name, input }) => ({
      id: stringIn(id),
      name: stringIn(name),
      arguments: textOrJson(input),
    })),
  };
}

function stream({ content, stop_reason, stop_sequence = null, stop_details, usage, ...head }: Json): string {
  const counted = { input_tokens: 0, output_tokens: 0, ...objectIn(usage) };
  const opening = { ...head, content: [], stop_reason: null, stop_sequence: null, usage: counted };
  const events = [
    { type: "message_start", message: opening },
    ...objectsIn(content).flatMap(blockEvents),
    { type: "message_delta", delta: { stop_reason, stop_sequence, stop_details }, usage: counted },
    { type: "message_stop" },
  ];
  return events.map(serverSentEvent).join("");
}

function blockEvents(block: Json, index: number): Json[] {
  const { empty, deltas } = splitForStream(block);
  return [
    { type: "content_block_start", index, content_block: { ...block, ...empty } },
    ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
    { type: "content_block_stop", index },
  ];
}

/** Claude Code empties these fields at a block's start, so they must come as deltas. Other blocks come whole. */
function splitForStream({ type, text, thinking, signature, input }: Json): { empty: Json; deltas: Json[] } {
  switch (type) {
    case "text":
      return { empty: { text: "" }, deltas: [{ type: "text_delta", text }] };
    case "thinking": {
      const signed = signature ? [{ type: "signature_delta", signature }] : [];
      return { empty: { thinking: "", signature: "" }, deltas: [{ type: "thinking_delta", thinking }, ...signed] };
    }
    case "tool_use":
      return {
        empty: { input: {} },
        deltas: [{ type: "input_json_delta", partial_json: JSON.stringify(input ?? {}) }],
      };
    default:
      return { empty: {}, deltas: [] };
  }
}
