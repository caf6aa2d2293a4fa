import type { LlmRequest } from "../../../domain/llm.ts";
import type { Connection } from "./connection.ts";
import { openaiTakesTemperature } from "./model-families.ts";
import { chatExchange } from "./openai-chat.ts";
import { responsesExchange } from "./openai-responses.ts";
import { type ClientOptions, type Exchange, StreamingClient } from "./streaming-client.ts";

export const OPENAI_URL = "https://api.openai.com/v1";

export interface OpenAIOptions extends ClientOptions {
  /** By default Responses at OpenAI, and elsewhere Chat Completions, which is all that most other servers speak. */
  api?: "responses" | "chat";
  organization?: string;
  project?: string;
}

export class OpenAIClient extends StreamingClient {
  readonly api: "responses" | "chat";
  private readonly account: { organization: string | null; project: string | null };

  constructor(options: OpenAIOptions) {
    super(options, OPENAI_URL);
    const isOpenAI = /^https:\/\/([\w-]+\.)?api\.openai\.com(\/|$)/i.test(options.baseUrl || OPENAI_URL);
    this.api = options.api ?? (isOpenAI ? "responses" : "chat");
    // Null, as the SDK would fill `undefined` from the environment.
    this.account = { organization: options.organization ?? null, project: options.project ?? null };
  }

  protected takesTemperature(request: LlmRequest): boolean {
    return openaiTakesTemperature(this.model, request.reasoningEffort);
  }

  protected async prepare(request: LlmRequest): Promise<Exchange> {
    const { OpenAI } = await import("openai");
    const sdk = (connection: Connection) =>
      new OpenAI({ ...this.sdkOptions(connection), ...this.account, adminAPIKey: null });
    return (this.api === "chat" ? chatExchange : responsesExchange)(sdk, this.model, request);
  }
}
