/** OpenAI's Chat Completions. */
import type { AgentRequest, AssistantTurn, Json, ProtocolFormat, ToolCall, Turn } from "../conversation.ts";
import { objectIn, objectsIn, serverSentEvent, stringIn, textIn, textOrJson } from "./json.ts";

export const chat: ProtocolFormat = {
  name: "Chat Completions",
  path: /\/chat\/completions$/,
  conversation: "messages",
  turns: ({ items }) => objectsIn(items).map(readTurn),
  answerTurn: (body) => assistantTurn(objectIn(objectsIn(body.choices)[0]?.message)),
  stream,
  ping: ": ping\n\n",
  errorBody: openaiError,
  errorEvent: ({ error }) => serverSentEvent({ error }),
};

export function openaiError(status: number, message: string, code?: string): Json {
  const type = status === 429 ? "rate_limit_error" : "invalid_request_error";
  return { error: { message, type, param: null, code: code ?? null } };
}

function readTurn(message: Json): Turn {
  const { role } = message;
  if (role === "assistant") return assistantTurn(message);
  const text = textIn(message.content);
  if (role === "tool" || role === "function") return { role: "tool", callId: stringIn(message.tool_call_id), text };
  return { role: role === "system" || role === "developer" ? "system" : "user", text };
}

export const reasoningIn = (message: Json) => stringIn(message.reasoning_content) || stringIn(message.reasoning);

function assistantTurn(message: Json): AssistantTurn {
  const reasoning = reasoningIn(message);
  return {
    role: "assistant",
    text: textIn(message.content) || stringIn(message.refusal),
    ...(reasoning && { reasoning }),
    toolCalls: objectsIn(message.tool_calls).map(readToolCall),
  };
}

function readToolCall(call: Json): ToolCall {
  const called = objectIn(call.function ?? call.custom);
  return {
    id: stringIn(call.id),
    name: stringIn(called.name),
    arguments: textOrJson(called.arguments ?? called.input),
  };
}

function stream({ choices, usage, ...head }: Json, request?: AgentRequest): string {
  const { message, finish_reason, ...choice } = objectsIn(choices)[0] ?? {};
  const { tool_calls, ...said } = objectIn(message);
  const chunk = (fields: Json) => serverSentEvent({ ...head, object: "chat.completion.chunk", ...fields });
  const piece = (delta: Json) => chunk({ choices: [{ index: 0, delta, finish_reason: null }] });
  // A client that did not ask for the usage may not expect a chunk with no choice.
  const wantsUsage = objectIn(request?.fields.stream_options).include_usage === true;
  return [
    piece(said),
    ...objectsIn(tool_calls).map((call, index) => piece({ tool_calls: [{ ...call, index }] })),
    chunk({ choices: [{ ...choice, index: 0, delta: {}, finish_reason }], ...(!wantsUsage && { usage }) }),
    wantsUsage ? chunk({ choices: [], usage }) : "",
    "data: [DONE]\n\n",
  ].join("");
}
