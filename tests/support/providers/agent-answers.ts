/** A scripted turn in each protocol: whole, and as the events in which its provider would stream it. */
import { pieces } from "./reply-streams.ts";
import { type Usage } from "./provider-server.ts";
import type { ProviderCall } from "./agent-requests.ts";
import { isClaudeAtOpenRouter, readThinking, seal } from "./agent-signatures.ts";

export interface ScriptedTurn {
  text?: string;
  /** It comes with a signature, or encrypted, as the protocol has it. */
  reasoning?: string;
  /** Commands for whichever shell tool the agent offers, a call for each. */
  shell?: string | string[];
  /** Arguments that are a string are sent as they are, JSON or not. */
  toolCalls?: { name: string; arguments: object | string }[];
  /** 100 in and 50 out unless given; null reports none. */
  usage?: Usage | null;
  /** It was cut at the limit on a reply. */
  truncated?: boolean;
  /** In Chat Completions and Messages, in place of the usual reason for its end. */
  finish?: string;
}

export type Event = Record<string, unknown> | "[DONE]";
type Writer = (call: ProviderCall, turn: ScriptedTurn) => { whole: object; events: Event[] };

const USUAL: Usage = { input: 100, output: 50 };

function shellCall({ tools }: ProviderCall, command: string) {
  const tool = tools.find(({ name }) => /^(bash|shell|shell_command|exec_command)$/i.test(name));
  if (!tool) throw new Error(`The script wants a shell, and was offered: ${tools.map(({ name }) => name).join(", ")}`);
  const field = "cmd" in tool.properties ? "cmd" : "command";
  const value = tool.properties[field]?.type === "array" ? ["bash", "-c", command] : command;
  return { name: tool.name, arguments: { [field]: value } };
}

function toolCallsOf(call: ProviderCall, { shell = [], toolCalls = [] }: ScriptedTurn) {
  const all = [...[shell].flat().map((command) => shellCall(call, command)), ...toolCalls];
  return all.map(({ name, arguments: input }, index) => ({
    id: `call_${call.step}_${index}`,
    name,
    input: typeof input === "string" ? {} : input,
    json: typeof input === "string" ? input : JSON.stringify(input),
  }));
}

/** Groq sends a `channel` that it will not take back. Mistral's reasoning is part of the content. */
function thoughtIn({ service }: ProviderCall, text: string): object {
  if (service === "groq") return { reasoning: text, channel: "analysis" };
  if (service === "openrouter") return { reasoning: text };
  if (service === "mistral") return { content: [{ type: "thinking", thinking: [{ type: "text", text }] }] };
  return { reasoning_content: text };
}

const chat: Writer = (call, turn) => {
  const { text, reasoning, usage = USUAL } = turn;
  const tools = toolCallsOf(call, turn);
  const head = { id: `chatcmpl-${call.step}`, created: 1, model: call.model };
  const finish_reason = turn.finish ?? (turn.truncated ? "length" : tools.length > 0 ? "tool_calls" : "stop");
  const signs = /gemini/.test(call.model) && call.service !== "openrouter";
  const signed = signs && { extra_content: { google: { thought_signature: seal("signature", head.id) } } };
  const details = reasoning &&
    isClaudeAtOpenRouter(call) && {
      reasoning_details: [
        { type: "reasoning.text", index: 0, text: reasoning, signature: readThinking(call).sign(reasoning) },
      ],
    };
  const counted = usage && {
    prompt_tokens: usage.input,
    completion_tokens: usage.output,
    total_tokens: usage.input + usage.output,
    prompt_tokens_details: { cached_tokens: usage.cached ?? 0 },
    completion_tokens_details: { reasoning_tokens: usage.reasoning ?? 0 },
  };
  const tool_calls = tools.map(({ id, name, json }) => ({
    id,
    type: "function",
    function: { name, arguments: json },
    ...signed,
  }));
  const message = {
    role: "assistant",
    ...(reasoning && thoughtIn(call, reasoning)),
    ...details,
    content: text ?? null,
    ...(tools.length > 0 && { tool_calls }),
  };
  const chunkHead = { ...head, object: "chat.completion.chunk" };
  const chunk = (delta: object, reason: string | null = null) => ({
    ...chunkHead,
    choices: [{ index: 0, delta, finish_reason: reason }],
  });
  return {
    whole: { ...head, object: "chat.completion", choices: [{ index: 0, message, finish_reason }], usage: counted },
    events: [
      chunk({ role: "assistant", content: null }),
      ...pieces(reasoning).map((piece) => chunk(thoughtIn(call, piece))),
      ...(details ? [chunk(details)] : []),
      ...pieces(text).map((piece) => chunk({ content: piece })),
      ...tools.flatMap(({ id, name, json }, index) => [
        chunk({ tool_calls: [{ index, id, type: "function", function: { name, arguments: "" }, ...signed }] }),
        ...pieces(json).map((piece) => chunk({ tool_calls: [{ index, function: { arguments: piece } }] })),
      ]),
      chunk({}, finish_reason),
      { ...chunkHead, choices: [], usage: counted },
      "[DONE]",
    ],
  };
};

const responses: Writer = (call, turn) => {
  const { text, reasoning, usage = USUAL } = turn;
  const output: object[] = [];
  const events: Record<string, unknown>[] = [];
  const add = (item: { id: string; [field: string]: unknown }, empty: object, within: object[]) => {
    const output_index = output.push(item) - 1;
    events.push(
      { type: "response.output_item.added", output_index, item: { ...item, ...empty } },
      ...within.map((event) => ({ ...event, output_index, item_id: item.id })),
      { type: "response.output_item.done", output_index, item },
    );
  };
  if (reasoning) {
    const summary = [{ type: "summary_text", text: reasoning }];
    const encrypted_content = seal("encrypted", `rs_${call.step}`);
    add({ id: `rs_${call.step}`, type: "reasoning", summary, encrypted_content }, { summary: [] }, []);
  }
  if (text) {
    const part = { type: "output_text", text, annotations: [] };
    const item = { id: `msg_${call.step}`, type: "message", role: "assistant", status: "completed", content: [part] };
    add(item, { content: [] }, [
      { type: "response.content_part.added", content_index: 0, part: { ...part, text: "" } },
      ...pieces(text).map((delta) => ({ type: "response.output_text.delta", content_index: 0, delta })),
      { type: "response.content_part.done", content_index: 0, part },
    ]);
  }
  for (const { id, name, json } of toolCallsOf(call, turn)) {
    const item = { id: `fc_${id}`, type: "function_call", status: "completed", call_id: id, name, arguments: json };
    const deltas = pieces(json).map((delta) => ({ type: "response.function_call_arguments.delta", delta }));
    add(item, { arguments: "" }, deltas);
  }
  const head = { id: `resp_${call.step}`, object: "response", created_at: 1, model: call.model };
  const status = turn.truncated ? "incomplete" : "completed";
  const whole = {
    ...head,
    // OpenAI repeats these in every answer.
    instructions: call.body.instructions ?? null,
    tools: call.body.tools ?? [],
    status,
    error: null,
    incomplete_details: turn.truncated ? { reason: "max_output_tokens" } : null,
    output,
    usage: usage && {
      input_tokens: usage.input,
      output_tokens: usage.output,
      total_tokens: usage.input + usage.output,
      input_tokens_details: { cached_tokens: usage.cached ?? 0 },
      output_tokens_details: { reasoning_tokens: usage.reasoning ?? 0 },
    },
  };
  const all = [
    { type: "response.created", response: { ...head, status: "in_progress", output: [] } },
    ...events,
    { type: `response.${status}`, response: whole },
  ];
  return { whole, events: all.map((event, sequence_number) => ({ ...event, sequence_number })) };
};

const messages: Writer = (call, turn) => {
  const { text, reasoning, usage = USUAL } = turn;
  const content: object[] = [];
  const events: Event[] = [];
  const add = (block: object, empty: object, deltas: object[]) => {
    const index = content.push(block) - 1;
    events.push(
      { type: "content_block_start", index, content_block: { ...block, ...empty } },
      ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
      { type: "content_block_stop", index },
    );
  };
  if (reasoning) {
    const signature = readThinking(call).sign(reasoning);
    add({ type: "thinking", thinking: reasoning, signature }, { thinking: "", signature: "" }, [
      ...pieces(reasoning).map((thinking) => ({ type: "thinking_delta", thinking })),
      { type: "signature_delta", signature },
    ]);
  }
  if (text) {
    const deltas = pieces(text).map((piece) => ({ type: "text_delta", text: piece }));
    add({ type: "text", text }, { text: "" }, deltas);
  }
  const tools = toolCallsOf(call, turn);
  for (const { id, name, input, json } of tools) {
    const deltas = pieces(json).map((partial_json) => ({ type: "input_json_delta", partial_json }));
    add({ type: "tool_use", id, name, input }, { input: {} }, deltas);
  }
  const head = { id: `msg_${call.step}`, type: "message", role: "assistant", model: call.model, stop_sequence: null };
  const stop_reason = turn.finish ?? (turn.truncated ? "max_tokens" : tools.length > 0 ? "tool_use" : "end_turn");
  const counted = usage && {
    input_tokens: usage.input - (usage.cached ?? 0) - (usage.cacheWrite ?? 0),
    cache_read_input_tokens: usage.cached ?? 0,
    cache_creation_input_tokens: usage.cacheWrite ?? 0,
    output_tokens: usage.output,
  };
  const opening = { ...head, content: [], stop_reason: null, usage: counted && { ...counted, output_tokens: 1 } };
  return {
    whole: { ...head, content, stop_reason, usage: counted },
    events: [
      { type: "message_start", message: opening },
      { type: "ping" },
      ...events,
      {
        type: "message_delta",
        delta: { stop_reason, stop_sequence: null },
        usage: usage && { input_tokens: null, output_tokens: usage.output },
      },
      { type: "message_stop" },
    ],
  };
};

export const WRITERS = { chat, responses, messages };
