import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { Complaint } from "./complaint.ts";
import { familyOf } from "./model-families.ts";
import { type ChatDialect, chatExchange } from "./openai-chat.ts";
import { responsesExchange } from "./openai-responses.ts";
import { openaiOptions, type OpenOpenAI } from "./openai-sdk.ts";
import { type ClientOptions, type Exchange, StreamingClient } from "./streaming-client.ts";

export const OPENAI_URL = "https://api.openai.com/v1";

export const isOpenAIUrl = (url: string): boolean => /^https:\/\/([\w-]+\.)?api\.openai\.com(\/|$)/i.test(url);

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
  readonly dialect: ChatDialect;
  readonly open: OpenOpenAI;

  constructor({ api, organization, project, dialect = {}, open, ...options }: OpenAIOptions) {
    const url = options.baseUrl || OPENAI_URL;
    const isOpenAI = isOpenAIUrl(url);
    const isOpenAIs = isOpenAI || /^https:\/\/[\w.-]+\.azure\.(com|us|cn)(\/|$)/i.test(url);
    const { oldLimit = !isOpenAIs, needsNoLimit = isOpenAIs } = dialect;
    const { outputLimit, likelyLimit } = familyOf(options.model);
    super(options, OPENAI_URL, needsNoLimit ? undefined : (outputLimit ?? likelyLimit));
    this.api = api ?? (isOpenAI ? "responses" : "chat");
    this.dialect = { ...dialect, oldLimit };
    this.open =
      open ?? (async (line) => new (await import("openai")).OpenAI(openaiOptions(line, organization, project)));
  }

  /** A gateway to OpenAI wants the new name, and an old version of Azure's API the old one. */
  protected override renamesLimit(complaint: Complaint, sent: Record<string, unknown>): boolean {
    const refused = ["max_tokens", "max_completion_tokens"].find(
      (name) => name in sent && complaint.refusesField(name),
    );
    if (refused) this.dialect.oldLimit = refused !== "max_tokens";
    return refused !== undefined;
  }

  protected prepare(request: LlmRequest): Exchange {
    return this.api === "chat"
      ? chatExchange(this.open, this.model, request, this.dialect)
      : responsesExchange(this.open, this.model, request);
  }
}
