/** OpenAI's Responses. */
import type { OpenAI } from "openai";
import type { Json } from "../../domain/agents/conversation.ts";
import { objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";
import type { LlmResponse } from "../../domain/calls/llm.ts";
import { openaiCacheFields, openaiContent } from "../prompt-cache.ts";
import { APICallError } from "../providers/api-call-error.ts";
import type { OpenSdk } from "../providers/channel.ts";
import type { PartialReply } from "../providers/failed-call.ts";
import { type Completion, parseFinishReason, type ProtocolAdapter, readOpenAIUsage } from "./adapter.ts";

type Event = OpenAI.Responses.ResponseStreamEvent;

export function responsesAdapter(model: string, open: OpenSdk<OpenAI>, { bills = false }): ProtocolAdapter {
  return {
    plainRequest: (request) => ({
      protocol: "responses",
      items: [{ role: "user", content: openaiContent(model, request, "input_text") }],
      fields: { instructions: request.systemPrompt, ...openaiCacheFields(model, request) },
    }),

    writeBody: ({ items, fields }, { temperature, maxTokens, reasoningEffort: effort }) => ({
      ...fields,
      model,
      input: items,
      temperature,
      max_output_tokens: maxTokens,
      reasoning: effort ? { ...objectIn(fields.reasoning), effort } : fields.reasoning,
      // Otherwise OpenAI keeps the user's source code.
      store: false,
      stream: true,
    }),

    async stream(context, body) {
      const { responses } = await open(context);
      const params = body as unknown as OpenAI.Responses.ResponseCreateParamsStreaming;
      const events = await responses.create(params, { signal: context.signal });
      const { wholeAnswer } = context.received;
      return gather(wholeAnswer ? asEvents(wholeAnswer) : events, context.partial, bills);
    },

    readBody: (body) => readBody(body, bills),
  };
}

function asEvents(response: Json): Event[] {
  if (!Array.isArray(response.output)) return [];
  return [{ type: response.error ? "response.failed" : "response.completed", response } as unknown as Event];
}

async function gather(
  events: AsyncIterable<Event> | Event[],
  partial: PartialReply,
  bills: boolean,
): Promise<Completion | undefined> {
  const streamedItems: unknown[] = [];
  let streamedText = "";
  for await (const event of events) {
    if ("delta" in event && typeof event.delta === "string") {
      partial[event.type.includes("reasoning") ? "reasoning" : "content"] += event.delta;
    }
    if (event.type === "response.output_text.delta") streamedText += event.delta;
    if (event.type === "response.output_item.done") streamedItems.push(event.item);
    if (event.type === "error") throw new APICallError(event);
    if (event.type === "response.failed") throw new APICallError(event.response.error ?? "");
    if (event.type !== "response.completed" && event.type !== "response.incomplete") continue;

    // Some gateways do not repeat the output in the last event, and some send the text only in pieces.
    const output = objectsIn(event.response.output?.length ? event.response.output : streamedItems);
    if (streamedText && !textOfMessages(output)) {
      output.push({ type: "message", role: "assistant", content: [{ type: "output_text", text: streamedText }] });
    }
    // The rest repeats the request, tools and all, and would be stored with each of an agent's calls.
    const { id, created_at, model, incomplete_details, usage } = event.response;
    const status = event.type === "response.incomplete" ? "incomplete" : (event.response.status ?? "completed");
    const body = { id, object: "response", created_at, model, status, error: null, incomplete_details, output, usage };
    return { body, response: readBody(body, bills) };
  }
  return undefined;
}

function readBody(body: Json, bills: boolean): LlmResponse {
  if (body.error) throw new APICallError(body.error);
  if (!Array.isArray(body.output)) throw new Error("it has no output");
  const output = objectsIn(body.output);
  const thoughts = output
    .filter(({ type }) => type === "reasoning")
    .flatMap(({ summary, content }) => [...objectsIn(summary), ...objectsIn(content)]);
  const reason = stringIn(objectIn(body.incomplete_details).reason ?? body.status ?? "completed");
  const isRefused = output.flatMap(({ content }) => objectsIn(content)).some(({ type }) => type === "refusal");
  return {
    content: textOfMessages(output),
    reasoning: thoughts.map(({ text }) => stringIn(text)).join("\n\n") || undefined,
    ...parseFinishReason(reason, output.length > 0),
    ...(isRefused && { finish: "refusal" }),
    model: stringIn(body.model) || undefined,
    ...readOpenAIUsage(body.usage, bills),
  };
}

function textOfMessages(output: Json[]): string {
  const textOfPart = ({ text, refusal }: Json) => stringIn(text ?? refusal);
  const messages = output.filter(({ type }) => type === "message");
  return messages.map(({ content }) => objectsIn(content).map(textOfPart).join("")).join("\n\n");
}
