/** OpenAI's Responses. One assistant turn is a run of items: reasoning, messages and tool calls. */
import type { AgentRequest, AssistantTurn, Json, ProtocolFormat, ToolCall, Turn } from "../conversation.ts";
import { openaiError } from "./chat.ts";
import { objectsIn, serverSentEvent, stringIn, textIn, textOrJson } from "./json.ts";

export const responses: ProtocolFormat = {
  name: "Responses",
  path: /\/responses$/,
  conversation: "input",
  turns,
  answerTurn: (body) => assistantTurn(objectsIn(body.output)),
  stream,
  // Codex times the gap between events, and a comment is none. The SDK takes no other event first, and this one often.
  ping: serverSentEvent({
    type: "response.created",
    sequence_number: 0,
    response: { id: "resp_waiting", object: "response", created_at: 0, model: "", status: "queued", output: [] },
  }),
  errorBody: openaiError,
  // Codex reads the error in `response`. The SDKs throw on one at the top.
  errorEvent: ({ error }) =>
    serverSentEvent({ type: "response.failed", error, response: { status: "failed", output: [], error } }),
};

const isCall = ({ type }: Json) => stringIn(type).endsWith("_call");
const isAssistants = (item: Json) => item.role === "assistant" || item.type === "reasoning" || isCall(item);

function turns({ items, fields }: AgentRequest): Turn[] {
  const instructions = textIn(fields.instructions);
  const all: Turn[] = instructions ? [{ role: "system", text: instructions }] : [];
  let run: Json[] = [];
  const endRun = () => {
    if (run.length > 0) all.push(assistantTurn(run));
    run = [];
  };
  for (const item of objectsIn(items)) {
    if (isAssistants(item)) {
      run.push(item);
    } else {
      endRun();
      all.push(...otherTurns(item));
    }
  }
  endRun();
  return all;
}

function otherTurns({ type, role, content, call_id, id, output, tools }: Json): Turn[] {
  if (stringIn(type).endsWith("_output")) {
    const isParts = Array.isArray(output) && objectsIn(output).every((part) => "type" in part);
    const text = isParts ? textIn(output) : textOrJson(output ?? tools ?? "");
    return [{ role: "tool", callId: stringIn(call_id ?? id), text }];
  }
  if (content === undefined) return [];
  return [{ role: role === "system" || role === "developer" ? "system" : "user", text: textIn(content) }];
}

function assistantTurn(items: Json[]): AssistantTurn {
  const thoughts = items.filter(({ type }) => type === "reasoning").flatMap((item) => [item.summary, item.content]);
  const said = items.filter(({ type }) => type === undefined || type === "message").map(({ content }) => content);
  const joined = (contents: unknown[]) => contents.map(textIn).filter(Boolean).join("\n");
  const reasoning = joined(thoughts);
  return {
    role: "assistant",
    text: joined(said),
    ...(reasoning && { reasoning }),
    toolCalls: items.filter(isCall).map(readToolCall),
  };
}

function readToolCall(item: Json): ToolCall {
  return {
    id: stringIn(item.call_id ?? item.id),
    name: stringIn(item.name) || stringIn(item.type).replace(/_call$/, ""),
    arguments: textOrJson(item.arguments ?? item.input ?? item.action ?? item.operation),
  };
}

function stream(response: Json): string {
  const opening = { ...response, status: "in_progress", output: [], usage: null, incomplete_details: null };
  const events = [
    { type: "response.created", response: opening },
    { type: "response.in_progress", response: opening },
    ...objectsIn(response.output).flatMap(itemEvents),
    { type: response.status === "incomplete" ? "response.incomplete" : "response.completed", response },
  ];
  return events.map((event, sequence_number) => serverSentEvent({ ...event, sequence_number })).join("");
}

function itemEvents(item: Json, output_index: number): Json[] {
  const { empty, events } = splitForStream(item);
  return [
    { type: "response.output_item.added", output_index, item: { ...item, ...empty } },
    ...events.map((event) => ({ ...event, item_id: item.id, output_index })),
    { type: "response.output_item.done", output_index, item },
  ];
}

/** The fields that an item begins without, and the events that fill them in. Other items come whole. */
function splitForStream(item: Json): { empty: Json; events: Json[] } {
  const inOnePiece = (field: string, event: string) => ({
    empty: { [field]: "" },
    events: [
      { type: `response.${event}.delta`, delta: item[field] },
      { type: `response.${event}.done`, name: item.name, [field]: item[field] },
    ],
  });
  switch (item.type) {
    case "message":
      return { empty: { content: [] }, events: objectsIn(item.content).flatMap(contentEvents) };
    case "reasoning":
      return { empty: { summary: [] }, events: objectsIn(item.summary).flatMap(summaryEvents) };
    case "function_call":
      return inOnePiece("arguments", "function_call_arguments");
    case "custom_tool_call":
      return inOnePiece("input", "custom_tool_call_input");
    default:
      return { empty: {}, events: [] };
  }
}

function contentEvents(part: Json, content_index: number): Json[] {
  const [field, event] = part.type === "refusal" ? ["refusal", "refusal"] : ["text", "output_text"];
  return [
    { type: "response.content_part.added", content_index, part: { ...part, [field]: "" } },
    { type: `response.${event}.delta`, content_index, delta: part[field], logprobs: [] },
    { type: `response.${event}.done`, content_index, [field]: part[field], logprobs: [] },
    { type: "response.content_part.done", content_index, part },
  ];
}

function summaryEvents(part: Json, summary_index: number): Json[] {
  return [
    { type: "response.reasoning_summary_part.added", summary_index, part: { ...part, text: "" } },
    { type: "response.reasoning_summary_text.delta", summary_index, delta: part.text },
    { type: "response.reasoning_summary_text.done", summary_index, text: part.text },
    { type: "response.reasoning_summary_part.done", summary_index, part },
  ];
}
