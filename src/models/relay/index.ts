/** Passes an agent's request on to its model's provider, in the agent's own protocol, and gathers the whole answer. */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentAnswer, AgentRequest } from "../../domain/agents/conversation.ts";
import { PROTOCOL_NAMES } from "../../domain/agents/protocols/index.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import { ProviderError, UsageError } from "../../domain/fault.ts";
import { limitAmong } from "../limits/reply-limit.ts";
import type { Access } from "../providers/endpoint.ts";
import { AnthropicClient, clientFor, OpenAIClient } from "../providers/index.ts";
import { redactJson } from "../providers/redact.ts";
import { PROVIDERS } from "../providers/table.ts";
import { chatExchange } from "./chat.ts";
import { messagesExchange } from "./messages.ts";
import { refusalOf } from "./refusal.ts";
import { responsesExchange } from "./responses.ts";
import { screened } from "./screen.ts";

export type RelayOptions = Pick<LlmRequest, "signal" | "onLost">;

export interface Relay {
  /** A refusal of the agent's own request is an answer. Any other failure is thrown, as for a plain call. */
  send(request: AgentRequest, options?: RelayOptions): Promise<AgentAnswer>;
}

/** What the model's provider serves, the preferred first: none if it is not called over the network. It needs no key. */
export function protocolsOf(model: HostedModel, env: NodeJS.ProcessEnv = process.env): Protocol[] {
  return PROVIDERS.get(model.provider)?.protocols(model, env) ?? [];
}

/** Keep it for all of a model's calls: it learns which settings the server refuses. */
export function relayFor(model: HostedModel, access: Access): Relay {
  const client = clientFor(model, access);
  if (!(client instanceof OpenAIClient || client instanceof AnthropicClient)) {
    throw new UsageError(`${model.name} cannot be an agent's model.`);
  }
  const served = protocolsOf(model, access.env);

  const exchangeFor = (request: AgentRequest, settings: LlmRequest) => {
    if (client instanceof AnthropicClient) return messagesExchange(client, model, request, settings);
    return request.protocol === "chat"
      ? chatExchange(client, request, settings)
      : responsesExchange(client, request, settings);
  };

  return {
    async send(asked, options = {}) {
      if (!served.includes(asked.protocol)) throw notServed(model, asked.protocol, served);
      const request = screened(asked, { keepsCacheMarks: model.promptCache !== false });
      const settings = { ...settingsFor(model, asked), ...options };
      const outcome = await client.relay(settings, (agreed) => exchangeFor(request, agreed));
      const secrets = client.channel.secrets();
      if (!("failure" in outcome)) return redactJson(outcome, secrets);
      const refusal = refusalOf(outcome, asked.protocol, model, secrets);
      if (refusal) return refusal;
      throw client.channel.reportable(outcome.failure);
    },
  };
}

/** The user's settings beat the agent's. The prompt here only serves to estimate tokens. */
function settingsFor(model: HostedModel, { items, fields }: AgentRequest): LlmRequest {
  const ownLimit = limitAmong(fields);
  return {
    systemPrompt: JSON.stringify(fields),
    userPrompt: JSON.stringify(items),
    temperature: model.temperature ?? (typeof fields.temperature === "number" ? fields.temperature : undefined),
    maxTokens: model.maxTokens ?? (ownLimit !== undefined && ownLimit >= 1 ? Math.floor(ownLimit) : undefined),
    reasoningEffort: model.reasoningEffort,
  };
}

function notServed({ name, provider, id }: HostedModel, spoken: Protocol, served: Protocol[]): ProviderError {
  const offered = served.map((protocol) => PROTOCOL_NAMES[protocol]).join(" and ");
  const message = `${name} speaks ${PROTOCOL_NAMES[spoken]}, but ${provider}/${id} is served only in ${offered}.`;
  return new ProviderError("rejected", message);
}
