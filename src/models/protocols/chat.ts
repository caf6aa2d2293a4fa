/** OpenAI's Chat Completions, which many servers speak loosely and add fields of their own to. */
import type { OpenAI } from "openai";
import type { Json } from "../../domain/agents/conversation.ts";
import { reasoningIn } from "../../domain/agents/protocols/chat.ts";
import { isObject, objectIn, objectsIn, stringIn, textOrJson } from "../../domain/agents/protocols/json.ts";
import type { LlmResponse } from "../../domain/calls/llm.ts";
import { openaiCacheFields, openaiContent } from "../prompt-cache.ts";
import { APICallError } from "../providers/api-call-error.ts";
import type { OpenSdk, RequestContext } from "../providers/channel.ts";
import { endsInLoop, hasText, type PartialReply } from "../providers/failed-call.ts";
import { findReplyLimit } from "../reply-limit.ts";
import { BAD_TOOL_CALL, type Completion, parseFinishReason, type ProtocolAdapter, readOpenAIUsage } from "./adapter.ts";
import { withCutPromptNoticed } from "./cut-prompt.ts";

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

    async stream(context, body, request) {
      const { completions } = (await open(context)).chat;
      const params = body as unknown as OpenAI.ChatCompletionCreateParamsStreaming;
      const chunks = await completions.create(params, { signal: context.signal });
      const { wholeAnswer } = context.received;
      const gathered = await gather(wholeAnswer ? asChunks(wholeAnswer) : chunks, context);
      const completion = toCompletion(gathered, body, context, dialect);
      return completion && gathered.isFromOllama ? withCutPromptNoticed(completion, request) : completion;
    },

    readBody: (body) => readBody(body, dialect),
  };
}

/** An answer that came in one piece, as a stream of one chunk. */
function asChunks({ choices, ...head }: Json): Json[] {
  return objectsIn(choices)
    .slice(0, 1)
    .map(({ message, ...choice }) => {
      const tool_calls = objectsIn(objectIn(message).tool_calls).map((call, index) => ({ ...call, index }));
      return { ...head, choices: [{ ...choice, delta: { ...objectIn(message), tool_calls } }] };
    });
}

/** A stream, as far as it has come. */
class Gathered {
  readonly head: Json = {};
  readonly message: Json = { role: "assistant", content: null };
  readonly calls = new ToolCalls();
  reason = "";
  isFromOllama = false;
  /** Gemini has marked some of the content as a thought. */
  hasMarkedThoughts = false;

  constructor(private readonly partial: PartialReply) {}

  add({ choices, id, created, model, usage, x_groq, system_fingerprint }: Json): void {
    const head = { id, created, model, usage: usage ?? objectIn(x_groq).usage };
    for (const [name, value] of Object.entries(head)) if (value) this.head[name] = value;
    this.isFromOllama ||= system_fingerprint === "fp_ollama";
    const [choice] = objectsIn(choices);
    this.hasMarkedThoughts ||= Boolean(googleFields(objectIn(choice?.delta)).thought);
    const { tool_calls, ...delta } = withThoughtsApart(objectIn(choice?.delta));
    append(this.message, delta);
    for (const piece of objectsIn(tool_calls)) this.calls.add(piece);
    this.partial.content += stringIn(delta.content) + objectsIn(tool_calls).map(argumentsIn).join("");
    this.partial.reasoning += reasoningIn(delta);
    // OpenRouter's own word for a bad tool call is "error".
    const native = stringIn(choice?.native_finish_reason);
    if (choice?.error && !BAD_TOOL_CALL.test(native)) throw new APICallError(choice.error);
    this.reason = BAD_TOOL_CALL.test(native) ? native : stringIn(choice?.finish_reason) || this.reason;
  }
}

async function gather(chunks: AsyncIterable<unknown> | Json[], context: RequestContext): Promise<Gathered> {
  const gathered = new Gathered(context.partial);
  try {
    for await (const chunk of chunks) {
      const { choices, usage } = objectIn(chunk);
      gathered.add(objectIn(chunk));
      if (gathered.reason && objectsIn(choices).length === 0 && usage) break;
    }
  } catch (error) {
    const { error: sent, usage } = context.received.lastEvent;
    // Groq sends a bad tool call as an error, and OpenRouter may follow a reply that reached its limit with one.
    const code = stringIn(objectIn(sent).code);
    if (BAD_TOOL_CALL.test(code)) gathered.reason = code;
    else if (!sent || gathered.reason !== "length") throw error;
    gathered.add({ usage });
  }
  return gathered;
}

function toCompletion(gathered: Gathered, sent: Json, context: RequestContext, dialect: ChatDialect) {
  const { head, message } = gathered;
  const { partial, received } = context;
  const toolCalls = BAD_TOOL_CALL.test(gathered.reason) ? [] : gathered.calls.whole(stringIn(head.id));
  if (toolCalls.length > 0) message.tool_calls = toolCalls;

  // Some servers close the stream properly, but give no finish reason.
  const isClosed = received.sawDone || received.wholeAnswer !== undefined;
  if (!gathered.reason && !(isClosed && (toolCalls.length > 0 || hasText(partial)))) return undefined;
  const { outputTokens } = readUsage(objectIn(head.usage), dialect);
  const reason = gathered.reason || (toolCalls.length > 0 ? "tool_calls" : likelyReason(outputTokens, sent));
  if (gathered.hasMarkedThoughts) findAnswerAmongThoughts(message, reason === "stop" && toolCalls.length === 0);

  const body = { ...head, object: "chat.completion", choices: [{ index: 0, message, finish_reason: reason }] };
  const response = readBody(body, dialect);
  if (gathered.reason || toolCalls.length > 0 || reason === "length") return { body, response };
  const serverMessage = "gave no finish reason";
  if (endsInLoop(partial.content || partial.reasoning)) {
    return { body, response: { ...response, finish: "truncated", serverMessage } } satisfies Completion;
  }
  // A server that has counted the reply, as Snowflake does, has seen it end.
  if (outputTokens !== undefined) return { body, response };
  return { body, response: { ...response, finish: "unknown", serverMessage } } satisfies Completion;
}

const likelyReason = (written = 0, sent: Json) => (written >= (findReplyLimit(sent) ?? Infinity) ? "length" : "stop");

/** Gemini may mark a whole message as a thought, answer and all. */
function findAnswerAmongThoughts(message: Json, mustHaveAnswer: boolean): void {
  if (message.content) return;
  const marked = stringIn(message.reasoning_content);
  const [, thoughts, answer] = /^(<thought>.*?<\/thought>)(.+)$/s.exec(marked) ?? [];
  if (answer) {
    Object.assign(message, { content: answer, reasoning_content: thoughts });
  } else if (mustHaveAnswer && marked && !marked.startsWith("<thought>")) {
    message.content = marked;
    delete message.reasoning_content;
  }
}

function readBody({ choices, model, usage }: Json, dialect: ChatDialect): LlmResponse {
  const [choice] = objectsIn(choices);
  if (choice?.error) throw new APICallError(choice.error);
  if (!isObject(choice?.message)) throw new Error("it has no message");
  const message = withThoughtsApart(choice.message);
  const refusal = stringIn(message.refusal);
  let content = stringIn(message.content);
  const details = objectsIn(message.reasoning_details).map(({ text, summary }) => stringIn(text ?? summary));
  let reasoning = reasoningIn(message) || details.join("");
  // Gemini opens this tag among its thoughts, and closes it at the start of the answer.
  if (reasoning.startsWith("<thought>")) {
    reasoning = reasoning.replace(/<\/?thought>/g, "");
    content = content.replace(/^\s*<\/thought>/, "");
  }
  return {
    content: content + refusal,
    reasoning: reasoning || undefined,
    ...parseFinishReason(stringIn(choice.finish_reason) || "no reason", content + reasoning !== ""),
    ...(refusal && { finish: "refusal" }),
    model: stringIn(model) || undefined,
    ...readUsage(objectIn(usage), dialect),
  };
}

function readUsage(usage: Json, { bills }: ChatDialect): Partial<LlmResponse> {
  const details = objectIn(usage.prompt_tokens_details);
  // OpenAI's name, then Mistral's, DeepSeek's and Moonshot's.
  const cached =
    details.cached_tokens ?? usage.num_cached_tokens ?? usage.prompt_cache_hit_tokens ?? usage.cached_tokens;
  const renamed = {
    input_tokens: usage.prompt_tokens,
    output_tokens: usage.completion_tokens,
    input_tokens_details: { ...details, cached_tokens: cached },
    output_tokens_details: usage.completion_tokens_details,
  };
  return readOpenAIUsage({ ...usage, ...renamed }, bills);
}

const googleFields = ({ extra_content }: Json) => objectIn(objectIn(extra_content).google);

const argumentsIn = (piece: Json) => stringIn(objectIn(piece.function).arguments ?? objectIn(piece.custom).input);

/** Gemini marks content as a thought, and Mistral sends content as a list of thoughts and text. */
function withThoughtsApart(delta: Json): Json {
  const { content } = delta;
  const joined = (parts: Json[]) => parts.map(({ text }) => stringIn(text)).join("");
  if (Array.isArray(content)) {
    const thought = joined(objectsIn(content).flatMap(({ thinking }) => objectsIn(thinking)));
    return { ...delta, content: joined(objectsIn(content)), ...(thought && { reasoning_content: thought }) };
  }
  const { thought, ...google } = googleFields(delta);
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
      const own = objectIn(call.custom).name
        ? {}
        : { function: { ...called, arguments: textOrJson(called.arguments || {}) } };
      return { type: "function", ...call, id: call.id || `call_${answerId.slice(-24)}_${index}`, ...own };
    });
  }
}
