/**
 * The requests that the services refuse, in their words, from their documentation and their users' reports. Where
 * servers of one protocol differ over a history, the strictest counts.
 */
import type { Message, ProviderCall } from "./agent-requests.ts";
import { blocksIn, isClaudeAtOpenRouter, readThinking, unseal } from "./agent-signatures.ts";
import { refusedSettings } from "./agent-settings-refusals.ts";

export interface Refusal {
  status: number;
  body: object;
}

/** Signatures that a script's own events gave out. */
type Issued = ReadonlySet<string>;
type Rule = (call: ProviderCall, issued: Issued) => Iterable<string>;

function isJsonObject(text: unknown): boolean {
  try {
    const parsed: unknown = JSON.parse(text as string);
    return typeof parsed === "object" && parsed !== null && !Array.isArray(parsed);
  } catch {
    return false;
  }
}

/** vLLM, llama.cpp and Ollama parse them for the chat template. */
const NOT_JSON = "Failed to parse tool call arguments as JSON";

function* chat(call: ProviderCall, issued: Issued) {
  const { body, model } = call;
  const messages = body.messages as Message[];
  const turnBegins = messages.findLastIndex(({ role }) => role === "user");
  const unanswered = new Set<string | undefined>();
  const lacksResults = () =>
    `An assistant message with 'tool_calls' must be followed by tool messages responding to each 'tool_call_id'. The following tool_call_ids did not have response messages: ${[...unanswered].join(", ")}`;
  for (const [at, { role, content, tool_calls: calls, tool_call_id }] of messages.entries()) {
    if (role === "tool") {
      if (unanswered.delete(tool_call_id)) continue;
      yield "Invalid parameter: messages with role 'tool' must be a response to a preceeding message with 'tool_calls'.";
    }
    if (unanswered.size > 0) yield lacksResults();
    if (role !== "assistant") continue;
    if (calls?.length === 0) yield `Invalid 'messages[${at}].tool_calls': empty array.`;
    if (!calls && !content?.length) yield "Assistant message must have either content or tool_calls, but not none.";
    for (const [index, { id, function: called, extra_content }] of (calls ?? []).entries()) {
      unanswered.add(id);
      if (called && !isJsonObject(called.arguments)) yield NOT_JSON;
      const signature = extra_content?.google?.thought_signature;
      if (signature && !issued.has(signature) && !unseal(signature)) yield "Corrupted thought signature.";
      // Gemini 3 wants one on the first call of each step since the user last spoke.
      if (!signature && index === 0 && at > turnBegins && /^(google\/|models\/)?gemini-[3-9]/.test(model)) {
        yield `Function call is missing a thought_signature in functionCall parts. Additional data, function call \`default_api:${called?.name}\`, position ${at}.`;
      }
    }
  }
  if (unanswered.size > 0) yield lacksResults();
  if (isClaudeAtOpenRouter(call)) yield* thinking(call, issued);
}

function* responses({ body }: ProviderCall, issued: Issued) {
  const items = Array.isArray(body.input) ? (body.input as Message[]) : [];
  const unanswered = new Set<string | undefined>();
  for (const [at, { type = "", id, call_id, encrypted_content: sealed, ...item }] of items.entries()) {
    if (type === "function_call" && !isJsonObject(item.arguments)) yield NOT_JSON;
    if (/^(function|custom_tool)_call$/.test(type)) unanswered.add(call_id);
    if (/^(function|custom_tool)_call_output$/.test(type) && !unanswered.delete(call_id)) {
      yield `No tool call found for function call output with call_id ${call_id}.`;
    }
    if (type !== "reasoning") continue;
    if (id && !sealed && body.store === false) {
      yield `Item with id '${id}' not found. Items are not persisted when \`store\` is set to false.`;
    }
    if (sealed && !issued.has(sealed) && (!unseal(sealed) || (id && id !== unseal(sealed)))) {
      yield `The encrypted content for item ${id} could not be verified.`;
    }
    const next = items.at(at + 1);
    if (id && next?.role !== "assistant" && !/^reasoning$|_call$/.test(next?.type ?? "")) {
      yield `Item '${id}' of type 'reasoning' was provided without its required following item.`;
    }
  }
  for (const id of unanswered) yield `No tool output found for function call ${id}.`;
}

function* messages(call: ProviderCall, issued: Issued) {
  const all = call.body.messages as Message[];
  const unanswered = new Set<string | undefined>();
  const lacksResults = (at: number) =>
    `messages.${at}: \`tool_use\` ids were found without \`tool_result\` blocks immediately after: ${[...unanswered].join(", ")}. Each \`tool_use\` block must have a corresponding \`tool_result\` block in the next message.`;
  for (const [at, { role, content }] of all.entries()) {
    const blocks = blocksIn(content);
    if (!content?.length && role !== "system" && !(role === "assistant" && at === all.length - 1)) {
      yield `messages.${at}: all messages must have non-empty content except for the optional final assistant message`;
    }
    if (role === "assistant" && blocks.at(-1)?.type === "thinking" && all.at(at + 1)?.role !== "assistant") {
      yield `messages.${at}: The final block in an assistant message cannot be \`thinking\`.`;
    }
    if (role === "assistant" && all[at - 1]?.role !== "assistant" && unanswered.size > 0) yield lacksResults(at - 1);
    for (const [index, { type, text, id, input, tool_use_id }] of blocks.entries()) {
      const where = `messages.${at}.content.${index}`;
      if (type === "text" && !text?.trim()) yield "messages: text content blocks must contain non-whitespace text";
      if (type === "tool_use") {
        if (typeof input !== "object" || !input) yield `${where}.tool_use.input: Input should be a valid dictionary`;
        unanswered.add(id);
      } else if (type === "tool_result") {
        if (unanswered.delete(tool_use_id)) continue;
        yield `${where}: unexpected \`tool_use_id\` found in \`tool_result\` blocks: ${tool_use_id}.`;
      } else if (role !== "assistant" && unanswered.size > 0) yield lacksResults(at);
    }
  }
  if (unanswered.size > 0) yield lacksResults(all.length - 1);
  yield* thinking(call, issued);
}

function* thinking(call: ProviderCall, issued: Issued) {
  const { block_binding } = Object(call.body.thinking) as { block_binding?: { prefix_mismatch_behavior?: string } };
  const drops = block_binding?.prefix_mismatch_behavior === "drop_block";
  for (const { signature, message, isMismatch } of readThinking(call).faults) {
    if (!issued.has(signature) && !(isMismatch && drops)) yield message;
  }
}

const HISTORY: Record<ProviderCall["protocol"], Rule> = { chat, responses, messages };

export function refusalOf(call: ProviderCall, issued: Issued): Refusal | undefined {
  const [message] = HISTORY[call.protocol](call, issued);
  if (message === undefined) return refusedSettings(call);
  return { status: 400, body: { error: { type: "invalid_request_error", message } } };
}
