import type { OpenAI } from "openai";
import type { LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import { openaiCacheKey, openaiCacheOptions, responsesInput } from "./cache-marks.ts";
import { Complaint } from "./complaint.ts";
import { finishOf } from "./finish.ts";
import type { OpenOpenAI } from "./openai-sdk.ts";
import type { Exchange, Heard } from "./streaming-client.ts";
import { Count, counts, inputAndOutput } from "./tokens.ts";

const Usage = counts({
  input_tokens: Count,
  output_tokens: Count,
  total_tokens: Count,
  input_tokens_details: counts({ cached_tokens: Count, cache_write_tokens: Count }),
  output_tokens_details: counts({ reasoning_tokens: Count }),
});

export function responsesExchange(open: OpenOpenAI, model: string, request: LlmRequest): Exchange {
  const effort = request.reasoningEffort;
  const prompts = { instructions: request.systemPrompt, input: responsesInput(model, request) };
  return {
    fields: {
      model,
      temperature: request.temperature,
      max_output_tokens: request.maxTokens,
      reasoning: effort ? { effort } : undefined,
      ...openaiCacheOptions(model, request),
      // Otherwise OpenAI keeps the user's source code.
      store: false,
      stream: true,
    },
    prompts,
    send: async (line, sent) => {
      const { responses } = await open(line);
      return read(
        await responses.create(
          { ...openaiCacheKey(request), ...sent, ...prompts, stream: true },
          { signal: line.signal },
        ),
        line.heard,
      );
    },
  };
}

async function read(
  events: AsyncIterable<OpenAI.Responses.ResponseStreamEvent>,
  heard: Heard,
): Promise<LlmResponse | undefined> {
  for await (const event of events) {
    if (event.type === "response.output_text.delta") heard.content += event.delta;
    if (event.type === "response.reasoning_text.delta") heard.reasoning += event.delta;
    if (event.type === "error") throw new Complaint(event);
    if (event.type === "response.failed") throw new Complaint(event.response.error ?? "");
    if (event.type === "response.completed" || event.type === "response.incomplete") {
      return replyOf(event.response, heard.content, event.type === "response.incomplete");
    }
  }
  return undefined;
}

/** A reply that came whole, as in a batch. */
export function readResponse(body: unknown): LlmResponse {
  const response = body as OpenAI.Responses.Response;
  if (response.error) throw new Complaint(response.error);
  return replyOf(response, "", false);
}

function replyOf(response: OpenAI.Responses.Response, streamed: string, incomplete: boolean): LlmResponse {
  // Some gateways do not repeat the output in the last event.
  const output = response.output ?? [];
  const messages = output.flatMap((item) => (item.type === "message" ? [item.content] : []));
  const texts = messages.map((parts) => parts.map((part) => (part.type === "refusal" ? part.refusal : part.text)));
  const thoughts = output.flatMap((item) =>
    item.type === "reasoning" ? [...(item.summary ?? []), ...(item.content ?? [])] : [],
  );
  const status = incomplete ? "incomplete" : (response.status ?? "completed");
  const refused = messages.flat().some(({ type }) => type === "refusal");
  const usage = Usage.parse(response.usage);
  return {
    content: texts.map((parts) => parts.join("")).join("\n\n") || streamed,
    reasoning: thoughts.map(({ text }) => text).join("\n\n") || undefined,
    ...finishOf(response.incomplete_details?.reason ?? status, output.length > 0 || streamed !== ""),
    ...(refused && { finish: "refusal" }),
    model: response.model || undefined,
    ...inputAndOutput(usage?.input_tokens, usage?.output_tokens, usage?.total_tokens),
    cachedTokens: usage?.input_tokens_details?.cached_tokens,
    cacheWriteTokens: usage?.input_tokens_details?.cache_write_tokens,
    reasoningTokens: usage?.output_tokens_details?.reasoning_tokens,
  };
}
