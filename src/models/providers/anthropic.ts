import type { Anthropic } from "@anthropic-ai/sdk";
import type { LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import { anthropicContent } from "./cache-marks.ts";
import { finishOf } from "./finish.ts";
import { withoutAmbientHeaders } from "./headers.ts";
import { anthropicMaxTokens, thinksAdaptively } from "./model-families.ts";
import { type ClientOptions, type Exchange, type Heard, type Line, StreamingClient } from "./streaming-client.ts";
import { Count, counts } from "./tokens.ts";

export const ANTHROPIC_URL = "https://api.anthropic.com";

const Usage = counts({
  input_tokens: Count,
  output_tokens: Count,
  cache_read_input_tokens: Count,
  cache_creation_input_tokens: Count,
  cache_creation: counts({ ephemeral_1h_input_tokens: Count }),
  output_tokens_details: counts({ thinking_tokens: Count }),
});

type OpenAnthropic = (line: Line) => Promise<{ messages: Pick<Anthropic.Messages, "create"> }>;

export interface AnthropicOptions extends ClientOptions {
  /** For a cloud that has its own variant of the SDK. */
  open?: OpenAnthropic;
}

export class AnthropicClient extends StreamingClient {
  readonly open: OpenAnthropic;

  constructor({ open = openAnthropic, ...options }: AnthropicOptions) {
    super(options, ANTHROPIC_URL, anthropicMaxTokens(options.model));
    this.open = open;
  }

  protected prepare(request: LlmRequest): Exchange {
    const { temperature, reasoningEffort: effort } = request;
    const required = { model: this.model, max_tokens: request.maxTokens ?? anthropicMaxTokens(this.model) };
    const prompts = {
      system: request.systemPrompt,
      messages: [{ role: "user" as const, content: anthropicContent(request) }],
    };
    const thinking = thinksAdaptively(this.tunedFor(request)) ? { type: "adaptive" } : undefined;
    return {
      fields: { ...required, temperature, thinking, output_config: effort ? { effort } : undefined, stream: true },
      prompts,
      send: async (line, sent) => {
        const { messages } = await this.open(line);
        const body = { ...required, ...sent, ...prompts, stream: true as const };
        return read(await messages.create(body, { signal: line.signal }), line.heard);
      },
    };
  }
}

/** The key travels in `headers`. The SDK's own spans would repeat ours, and hold errors that are not redacted. */
export function anthropicOptions({ transport, baseURL, headers }: Line) {
  const defaultHeaders = { ...withoutAmbientHeaders("ANTHROPIC_CUSTOM_HEADERS"), ...headers };
  return { ...transport, baseURL, defaultHeaders, streamIdleTimeout: null, openTelemetry: false as const };
}

export async function openAnthropic(line: Line): Promise<Anthropic> {
  // Given no key, the SDK would go looking for one.
  return new (await import("@anthropic-ai/sdk")).Anthropic({ ...anthropicOptions(line), apiKey: "unused" });
}

async function read(
  events: AsyncIterable<Anthropic.RawMessageStreamEvent>,
  heard: Heard,
): Promise<LlmResponse | undefined> {
  let model = "";
  let explanation: string | null | undefined;
  let reason: Anthropic.StopReason | null = null;
  let firstUsage: unknown;
  let lastUsage: unknown;
  for await (const event of events) {
    if (event.type === "message_start") {
      model = event.message.model;
      firstUsage = event.message.usage;
    } else if (event.type === "content_block_start") {
      if (event.content_block.type === "text") heard.content += event.content_block.text ?? "";
    } else if (event.type === "content_block_delta") {
      if (event.delta.type === "text_delta") heard.content += event.delta.text;
      if (event.delta.type === "thinking_delta") heard.reasoning += event.delta.thinking;
    } else if (event.type === "message_delta") {
      reason = event.delta.stop_reason ?? reason;
      explanation = event.delta.stop_details?.explanation ?? explanation;
      lastUsage = event.usage ?? lastUsage;
    } else if (event.type === "message_stop" && reason) {
      const { content, reasoning } = heard;
      return {
        content,
        reasoning: reasoning || undefined,
        ...finishOf(reason, content + reasoning !== ""),
        ...(explanation && { serverMessage: `refused: ${explanation}` }),
        model: model || undefined,
        ...messagesTokens(firstUsage, lastUsage),
      };
    }
  }
  return undefined;
}

/** A reply that came whole, as in a batch. */
export function readMessage({ content, stop_reason, stop_details, model, usage }: Anthropic.Message): LlmResponse {
  const text = content.map((block) => (block.type === "text" ? block.text : "")).join("");
  const reasoning = content.map((block) => (block.type === "thinking" ? block.thinking : "")).join("");
  return {
    content: text,
    reasoning: reasoning || undefined,
    ...finishOf(stop_reason ?? "no reason", text + reasoning !== ""),
    ...(stop_details?.explanation && { serverMessage: stop_details.explanation }),
    model: model || undefined,
    ...messagesTokens(usage, usage),
  };
}

/** The closing counts are running totals, and may leave out those that have not changed. */
export function messagesTokens(opening: unknown, closing: unknown): Partial<LlmResponse> {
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
    cacheWriteHourTokens:
      last?.cache_creation?.ephemeral_1h_input_tokens || first?.cache_creation?.ephemeral_1h_input_tokens,
    reasoningTokens: last?.output_tokens_details?.thinking_tokens,
  };
}
