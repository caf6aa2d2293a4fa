/** An agent's call in Chat Completions, which many servers speak loosely and add fields of their own to. */
import type { OpenAI } from "openai";
import type { AgentAnswer, AgentRequest, Json } from "../../domain/agents/conversation.ts";
import { isObject, objectIn, objectsIn, stringIn, textOrJson } from "../../domain/agents/protocols/json.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { Line } from "../providers/channel.ts";
import { Complaint } from "../providers/complaint.ts";
import { type ChatDialect, chatTokens } from "../providers/openai-chat.ts";
import type { OpenAIClient } from "../providers/openai.ts";
import type { Exchange } from "../providers/streaming-client.ts";
import { endingOf } from "./ending.ts";

/** The fields whose text comes in pieces. Any other is whole each time that it comes. */
const IN_PIECES = new Set([
  "content",
  "refusal",
  "reasoning",
  "reasoning_content",
  "arguments",
  "input",
  "text",
  "summary",
]);

export function chatExchange(client: OpenAIClient, request: AgentRequest, settings: LlmRequest): Exchange<AgentAnswer> {
  const { model, dialect } = client;
  const { reasoning, reasoning_effort, tools, ...own } = request.fields;
  const effort = settings.reasoningEffort;
  const chosen = dialect.nestedEffort ? { reasoning: { effort } } : { reasoning_effort: effort };
  const prompts = { messages: request.items, ...(tools !== undefined && { tools }) };
  return {
    fields: {
      ...own,
      ...(effort ? chosen : { reasoning, reasoning_effort }),
      model,
      temperature: settings.temperature,
      [dialect.oldLimit ? "max_tokens" : "max_completion_tokens"]: settings.maxTokens,
      stream_options: { include_usage: true },
    },
    prompts,
    send: async (line, sent) => {
      const { completions } = (await client.open(line)).chat;
      const body = { model, ...sent, ...prompts, stream: true } as OpenAI.ChatCompletionCreateParamsStreaming;
      return gather(await completions.create(body, { signal: line.signal }), line, dialect);
    },
  };
}

async function gather(
  chunks: AsyncIterable<unknown>,
  line: Line,
  dialect: ChatDialect,
): Promise<AgentAnswer | undefined> {
  const head: Json = {};
  const message: Json = { role: "assistant", content: null };
  const calls = new ToolCalls();
  let reason = "";
  for await (const chunk of chunks) {
    const { choices, id, created, model, usage } = objectIn(chunk);
    for (const [name, value] of Object.entries({ id, created, model, usage })) if (value) head[name] = value;
    const [choice] = objectsIn(choices);
    const { tool_calls, ...delta } = objectIn(choice?.delta);
    const said = withThoughtsApart(delta);
    append(message, said);
    for (const piece of objectsIn(tool_calls)) calls.add(piece);
    line.heard.content += stringIn(said.content) + objectsIn(tool_calls).map(argumentsIn).join("");
    line.heard.reasoning += stringIn(said.reasoning_content) || stringIn(said.reasoning);
    if (choice?.error) throw new Complaint(choice.error);
    reason = stringIn(choice?.finish_reason) || reason;
    if (reason && !choice && usage) break;
  }
  const tool_calls = calls.whole(stringIn(head.id));
  const endedTidily = line.sawDone() && (tool_calls.length > 0 || line.heard.content + line.heard.reasoning !== "");
  if (!reason && !endedTidily) return undefined;
  const finish_reason = reason || (tool_calls.length > 0 ? "tool_calls" : "length");
  if (tool_calls.length > 0) message.tool_calls = tool_calls;
  return {
    status: 200,
    body: { ...head, object: "chat.completion", choices: [{ index: 0, message, finish_reason }] },
    usage: { ...endingOf(finish_reason), model: stringIn(head.model) || undefined, ...chatTokens(head.usage, dialect) },
  };
}

const argumentsIn = (piece: Json) => stringIn(objectIn(piece.function).arguments ?? objectIn(piece.custom).input);

/** Gemini marks content as a thought, and Mistral sends content as a list of thoughts and text. */
function withThoughtsApart(delta: Json): Json {
  const { content, extra_content } = delta;
  const joined = (parts: Json[]) => parts.map(({ text }) => stringIn(text)).join("");
  if (Array.isArray(content)) {
    const thought = joined(objectsIn(content).flatMap(({ thinking }) => objectsIn(thinking)));
    return { ...delta, content: joined(objectsIn(content)), ...(thought && { reasoning_content: thought }) };
  }
  const { thought, ...google } = objectIn(objectIn(extra_content).google);
  if (!thought) return delta;
  const signed = Object.keys(google).length > 0 ? { google } : undefined;
  return { ...delta, content: undefined, reasoning_content: content, extra_content: signed };
}

function append(whole: Json, piece: Json): void {
  for (const [name, value] of Object.entries(piece)) {
    if (value === null || value === undefined || name === "__proto__") continue;
    const before = whole[name];
    if (typeof value === "string" && IN_PIECES.has(name)) whole[name] = stringIn(before) + value;
    else if (isObject(value) && isObject(before)) append(before, value);
    else if (Array.isArray(value)) whole[name] = extended(Array.isArray(before) ? before : [], value);
    else if (value !== "") whole[name] = value;
  }
}

/** OpenRouter's `reasoning_details`: pieces of one text share an index, and its signature comes with the last. */
function extended(list: unknown[], pieces: unknown[]): unknown[] {
  for (const piece of pieces) {
    const [last, next] = [objectIn(list.at(-1)), objectIn(piece)];
    const isText = /^reasoning\.(text|summary)$/.test(stringIn(next.type));
    if (isText && last.type === next.type && last.index === next.index && !last.signature) append(last, next);
    else list.push(piece);
  }
  return list;
}

class ToolCalls {
  private readonly calls: Json[] = [];
  private readonly latestByIndex = new Map<unknown, Json>();

  /** Gemini and Ollama have sent every call with the same index or none. Then a name with a new id begins another. */
  add({ index, ...piece }: Json): void {
    let call = this.latestByIndex.get(index);
    const isNamed = Boolean(objectIn(piece.function ?? piece.custom).name);
    const isAnother = isNamed && (piece.id ? piece.id !== call?.id : index === undefined);
    if (!call || isAnother) {
      call = {};
      this.calls.push(call);
      this.latestByIndex.set(index, call);
    }
    append(call, piece);
  }

  /** An agent cannot answer a call that has no id. */
  whole(answerId: string): Json[] {
    return this.calls.map((call, index) => {
      const called = objectIn(call.function);
      const own = call.custom ? {} : { function: { ...called, arguments: textOrJson(called.arguments || {}) } };
      return { type: "function", ...call, id: call.id || `call_${answerId.slice(-24)}_${index}`, ...own };
    });
  }
}
