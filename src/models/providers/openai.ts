import type { LlmRequest } from "../../domain/llm.ts";
import { type ChatDialect, chatExchange } from "./openai-chat.ts";
import { responsesExchange } from "./openai-responses.ts";
import { openaiOptions, type OpenOpenAI } from "./openai-sdk.ts";
import { type ClientOptions, type Exchange, StreamingClient } from "./streaming-client.ts";

export const OPENAI_URL = "https://api.openai.com/v1";

export interface OpenAIOptions extends ClientOptions {
  /** By default Responses at OpenAI, and elsewhere Chat Completions, which is all that most other servers speak. */
  api?: "responses" | "chat";
  organization?: string;
  project?: string;
  dialect?: ChatDialect;
  /** For a cloud that has its own variant of the SDK. */
  open?: OpenOpenAI;
}

export class OpenAIClient extends StreamingClient {
  readonly api: "responses" | "chat";
  private readonly dialect: ChatDialect;
  private readonly open: OpenOpenAI;

  constructor({ api, organization, project, dialect = {}, open, ...options }: OpenAIOptions) {
    super(options, OPENAI_URL);
    const isOpenAI = /^https:\/\/([\w-]+\.)?api\.openai\.com(\/|$)/i.test(options.baseUrl || OPENAI_URL);
    this.api = api ?? (isOpenAI ? "responses" : "chat");
    this.dialect = dialect;
    this.open =
      open ?? (async (line) => new (await import("openai")).OpenAI(openaiOptions(line, organization, project)));
  }

  protected prepare(request: LlmRequest): Exchange {
    return this.api === "chat"
      ? chatExchange(this.open, this.model, request, this.dialect)
      : responsesExchange(this.open, this.model, request);
  }
}
