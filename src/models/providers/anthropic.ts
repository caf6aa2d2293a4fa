import type { Anthropic } from "@anthropic-ai/sdk";
import type { ProtocolAdapter } from "../protocols/adapter.ts";
import { messagesAdapter, type MessagesSdk } from "../protocols/messages.ts";
import type { OpenSdk, RequestContext } from "./channel.ts";
import { anthropicMaxTokens } from "./model-families.ts";
import { type ProviderOptions, StreamingClient } from "./streaming-client.ts";
import { withoutAmbientHeaders } from "./variables.ts";

export const ANTHROPIC_URL = "https://api.anthropic.com";

export interface AnthropicOptions extends ProviderOptions {
  /** For a cloud that has its own variant of the SDK. */
  open?: OpenSdk<MessagesSdk>;
}

export class AnthropicClient extends StreamingClient {
  private readonly open: OpenSdk<MessagesSdk>;

  constructor({ open = openAnthropic, ...options }: AnthropicOptions) {
    super(options, ANTHROPIC_URL, anthropicMaxTokens(options.model));
    this.open = open;
  }

  adapter(): ProtocolAdapter {
    return messagesAdapter(this.traits, this.open);
  }
}

/** The key travels in `headers`. The SDK's own spans would repeat ours, and hold errors that are not redacted. */
export function anthropicOptions({ transport, baseURL, headers }: RequestContext) {
  const defaultHeaders = { ...withoutAmbientHeaders("ANTHROPIC_CUSTOM_HEADERS"), ...headers };
  return { ...transport, baseURL, defaultHeaders, streamIdleTimeout: null, openTelemetry: false as const };
}

export async function openAnthropic(context: RequestContext): Promise<Anthropic> {
  // Given no key, the SDK would go looking for one.
  return new (await import("@anthropic-ai/sdk")).Anthropic({ ...anthropicOptions(context), apiKey: "unused" });
}
