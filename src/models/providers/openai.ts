import type { OpenAI } from "openai";
import type { Protocol } from "../../domain/agents/agent.ts";
import type { ProtocolAdapter } from "../protocols/adapter.ts";
import { chatAdapter, type ChatDialect } from "../protocols/chat.ts";
import { responsesAdapter } from "../protocols/responses.ts";
import type { APICallError } from "./api-call-error.ts";
import type { OpenSdk, RequestContext } from "./channel.ts";
import { modelFamily } from "./model-families.ts";
import { type ProviderOptions, StreamingClient } from "./streaming-client.ts";
import { withoutAmbientHeaders } from "./variables.ts";

export const OPENAI_URL = "https://api.openai.com/v1";

export const isOpenAIUrl = (url: string): boolean => /^https:\/\/([\w-]+\.)?api\.openai\.com(\/|$)/i.test(url);

export interface OpenAIOptions extends ProviderOptions {
  /** By default Responses at OpenAI, and elsewhere Chat Completions, which is all that most other servers speak. */
  api?: "responses" | "chat";
  organization?: string;
  project?: string;
  dialect?: ChatDialect;
  /** For a cloud that has its own variant of the SDK. */
  open?: OpenSdk<OpenAI>;
}

export class OpenAIClient extends StreamingClient {
  readonly api: "responses" | "chat";
  private readonly dialect: ChatDialect;
  readonly open: OpenSdk<OpenAI>;

  constructor({ api, organization, project, dialect = {}, open, ...options }: OpenAIOptions) {
    const url = options.baseUrl || OPENAI_URL;
    const isOpenAI = isOpenAIUrl(url);
    const isOpenAIOrAzure = isOpenAI || /^https:\/\/[\w.-]+\.azure\.(com|us|cn)(\/|$)/i.test(url);
    const { oldLimit = !isOpenAIOrAzure, needsNoLimit = isOpenAIOrAzure } = dialect;
    const { outputLimit, likelyLimit } = modelFamily(options.model);
    super(options, OPENAI_URL, needsNoLimit ? undefined : (outputLimit ?? likelyLimit));
    this.api = api ?? (isOpenAI ? "responses" : "chat");
    this.dialect = { ...dialect, oldLimit };
    this.open =
      open ?? (async (context) => new (await import("openai")).OpenAI(openaiOptions(context, organization, project)));
  }

  /** A gateway to OpenAI wants the new name, and an old version of Azure's API the old one. */
  protected override renamesLimit(error: APICallError, sent: Record<string, unknown>): boolean {
    const refused = ["max_tokens", "max_completion_tokens"].find((name) => name in sent && error.refusesField(name));
    if (refused) this.dialect.oldLimit = refused !== "max_tokens";
    return refused !== undefined;
  }

  adapter(protocol: Protocol = this.api): ProtocolAdapter {
    const { model, open, dialect } = this;
    return protocol === "chat" ? chatAdapter(model, open, dialect) : responsesAdapter(model, open, dialect);
  }
}

/** Nothing is left undefined, as the SDK would fill it from the environment. The key travels in `headers`. */
export function openaiOptions(
  { transport, baseURL, headers }: RequestContext,
  organization?: string,
  project?: string,
) {
  return {
    ...transport,
    baseURL,
    apiKey: "unused",
    adminAPIKey: null,
    organization: organization ?? null,
    project: project ?? null,
    defaultHeaders: { ...withoutAmbientHeaders("OPENAI_CUSTOM_HEADERS"), ...headers },
  };
}
