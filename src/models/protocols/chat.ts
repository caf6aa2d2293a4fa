/** OpenAI's Chat Completions, which many servers speak loosely and add fields of their own to. */
import type { OpenAI } from "openai";
import { z } from "zod";
import type { Json } from "../../domain/agents/conversation.ts";
import { reasoningIn } from "../../domain/agents/protocols/chat.ts";
import { isObject, objectIn, objectsIn, stringIn, textOrJson } from "../../domain/agents/protocols/json.ts";
import type { LlmResponse } from "../../domain/calls/llm.ts";
import { ProviderError } from "../../domain/fault.ts";
import { openaiCacheFields, openaiContent } from "../prompt-cache.ts";
import { APICallError } from "../providers/api-call-error.ts";
import type { OpenSdk, RequestContext } from "../providers/channel.ts";
import { hasText } from "../providers/failed-call.ts";
import { type Completion, parseFinishReason, type ProtocolAdapter, readOpenAIUsage } from "./adapter.ts";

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

export function chatAdapter(model: string, open: OpenSdk<OpenAI>, dialect: ChatDialect): ProtocolAdapter {
  return {
    plainRequest: (request) => ({
      protocol: "chat",
      items: [
        { role: "system", content: request.systemPrompt },
        { role: "user", content: openaiContent(model, request, "text") },
      ],
      fields: openaiCacheFields(model, request),
    }),

    writeBody({ items, fields }, { temperature, maxTokens, reasoningEffort: effort }) {
      const { reasoning, reasoning_effort, ...others } = fields;
      const chosenEffort = dialect.nestedEffort ? { reasoning: { effort } } : { reasoning_effort: effort };
      return {
        ...others,
        model,
        messages: items,
        temperature,
        [dialect.oldLimit ? "max_tokens" : "max_completion_tokens"]: maxTokens,
        ...(effort ? chosenEffort : { reasoning, reasoning_effort }),
        stream: true,
        stream_options: { include_usage: true },
      };
    },

    async stream(context, body) {
      const { completions } = (await open(context)).chat;
      const params = body as unknown as OpenAI.ChatCompletionCreateParamsStreaming;
      return gather(await completions.create(params, { signal: context.signal }), context, dialect);
    },

    readBody: (body) => readBody(body, dialect),
  };
}

async function gather(
  chunks: AsyncIterable<unknown>,
  context: RequestContext,
  dialect: ChatDialect,
): Promise<Completion | undefined> {
  const { partial } = context;
  const head: Json = {};
  const message: Json = { role: "assistant", content: null };
  const calls = new ToolCalls();
  let reason = "";
  for await (const chunk of chunks) {
    const { choices, id, created, model, usage } = objectIn(chunk);
    for (const [name, value] of Object.entries({ id, created, model, usage })) if (value) head[name] = value;
    const [choice] = objectsIn(choices);
    const { tool_calls, ...delta } = withThoughtsApart(objectIn(choice?.delta));
    append(message, delta);
    for (const piece of objectsIn(tool_calls)) calls.add(piece);
    partial.content += stringIn(delta.content) + objectsIn(tool_calls).map(argumentsIn).join("");
    partial.reasoning += reasoningIn(delta);
    if (choice?.error) throw new APICallError(choice.error);
    reason = stringIn(choice?.finish_reason) || reason;
    if (reason && !choice && usage) break;
  }
  const toolCalls = calls.whole(stringIn(head.id));
  if (toolCalls.length > 0) message.tool_calls = toolCalls;

  // Some servers close the stream properly, but give no finish reason.
  if (!reason && !context.sawDone()) return undefined;
  if (toolCalls.length > 0) reason ||= "tool_calls";
  if (!reason && !hasText(partial)) return undefined;
  const body = {
    ...head,
    object: "chat.completion",
    choices: [{ index: 0, message, finish_reason: reason || "length" }],
  };
  const response = readBody(body, dialect);
  return { body, response: reason ? response : { ...response, serverMessage: "gave no finish reason" } };
}

function readBody({ choices, model, usage }: Json, dialect: ChatDialect): LlmResponse {
  const [choice] = objectsIn(choices);
  if (choice?.error) throw new APICallError(choice.error);
  if (!choice?.finish_reason) throw new ProviderError("rejected", "sent a reply with no finish reason");
  const message = withThoughtsApart(objectIn(choice.message));
  const refusal = stringIn(message.refusal);
  let content = stringIn(message.content);
  let reasoning = reasoningIn(message);
  // Gemini opens this tag among its thoughts, and closes it at the start of the answer.
  if (reasoning.startsWith("<thought>")) {
    reasoning = reasoning.replace(/<\/?thought>/g, "");
    content = content.replace(/^\s*<\/thought>/, "");
  }
  return {
    content: content + refusal,
    reasoning: reasoning || undefined,
    ...parseFinishReason(stringIn(choice.finish_reason), content + reasoning !== ""),
    ...(refusal && { finish: "refusal" }),
    model: stringIn(model) || undefined,
    ...readUsage(objectIn(usage), dialect),
  };
}

function readUsage(usage: Json, { bills }: ChatDialect): Partial<LlmResponse> {
  const counted = readOpenAIUsage({
    input_tokens: usage.prompt_tokens,
    output_tokens: usage.completion_tokens,
    total_tokens: usage.total_tokens,
    input_tokens_details: usage.prompt_tokens_details,
    output_tokens_details: usage.completion_tokens_details,
  });
  // With the user's own key for the upstream, the cost is only the gateway's fee.
  const billedUsd = bills && !usage.is_byok ? z.number().nonnegative().safeParse(usage.cost).data : undefined;
  return billedUsd === undefined ? counted : { ...counted, billedUsd };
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
