import type { Anthropic } from "@anthropic-ai/sdk";
import type { LlmRequest, LlmResponse } from "../../../domain/llm.ts";
import { anthropicMaxTokens, anthropicTakesTemperature } from "./model-families.ts";
import { type ClientOptions, type Exchange, StreamingClient } from "./streaming-client.ts";
import { Count, counts } from "./tokens.ts";

export const ANTHROPIC_URL = "https://api.anthropic.com";

const Usage = counts({
  input_tokens: Count,
  output_tokens: Count,
  cache_read_input_tokens: Count,
  cache_creation_input_tokens: Count,
  output_tokens_details: counts({ thinking_tokens: Count }),
});

const FINISHES: Partial<Record<Anthropic.StopReason, LlmResponse["finish"]>> = {
  max_tokens: "truncated",
  model_context_window_exceeded: "truncated",
  refusal: "refusal",
};

export class AnthropicClient extends StreamingClient {
  constructor(options: ClientOptions) {
    super(options, ANTHROPIC_URL);
  }

  protected takesTemperature(): boolean {
    return anthropicTakesTemperature(this.model);
  }

  protected async prepare(request: LlmRequest): Promise<Exchange> {
    const { Anthropic } = await import("@anthropic-ai/sdk");
    const effort = request.reasoningEffort as Anthropic.OutputConfig["effort"];
    const sent = {
      model: this.model,
      max_tokens: request.maxTokens ?? anthropicMaxTokens(this.model),
      temperature: request.temperature,
      output_config: effort ? { effort } : undefined,
      stream: true as const,
    };
    const prompts = {
      system: request.systemPrompt,
      messages: [{ role: "user" as const, content: request.userPrompt }],
    };
    return {
      sent,
      send: async (connection) => {
        const sdk = new Anthropic({ ...this.sdkOptions(connection), authToken: null, streamIdleTimeout: null });
        return read(await sdk.messages.create({ ...sent, ...prompts }, { signal: connection.signal }));
      },
    };
  }
}

async function read(events: AsyncIterable<Anthropic.RawMessageStreamEvent>): Promise<LlmResponse | undefined> {
  let [content, reasoning, model] = ["", "", ""];
  let reason: Anthropic.StopReason | null = null;
  let firstUsage: unknown;
  let lastUsage: unknown;
  for await (const event of events) {
    if (event.type === "message_start") {
      model = event.message.model;
      firstUsage = event.message.usage;
    } else if (event.type === "content_block_start") {
      if (event.content_block.type === "text") content += event.content_block.text ?? "";
    } else if (event.type === "content_block_delta") {
      if (event.delta.type === "text_delta") content += event.delta.text;
      if (event.delta.type === "thinking_delta") reasoning += event.delta.thinking;
    } else if (event.type === "message_delta") {
      reason = event.delta.stop_reason ?? reason;
      lastUsage = event.usage ?? lastUsage;
    } else if (event.type === "message_stop" && reason) {
      return {
        content,
        reasoning: reasoning || undefined,
        finish: FINISHES[reason] ?? "complete",
        model: model || undefined,
        ...tokensOf(firstUsage, lastUsage),
      };
    }
  }
  return undefined;
}

/** The closing counts are running totals, and may leave out those that have not changed. */
function tokensOf(opening: unknown, closing: unknown): Partial<LlmResponse> {
  const [first, last] = [Usage.parse(opening), Usage.parse(closing)];
  const uncached = last?.input_tokens || first?.input_tokens;
  const cachedTokens = last?.cache_read_input_tokens || first?.cache_read_input_tokens;
  const cacheWriteTokens = last?.cache_creation_input_tokens || first?.cache_creation_input_tokens;
  return {
    // Anthropic's own input count leaves out what the cache read or wrote.
    inputTokens: uncached === undefined ? undefined : uncached + (cachedTokens ?? 0) + (cacheWriteTokens ?? 0),
    outputTokens: last?.output_tokens,
    cachedTokens,
    cacheWriteTokens,
    reasoningTokens: last?.output_tokens_details?.thinking_tokens,
  };
}
