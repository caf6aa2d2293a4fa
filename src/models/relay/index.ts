/** Passes an agent's request on to its model's provider, in the agent's own protocol, and gathers the whole answer. */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentAnswer, AgentRequest } from "../../domain/agents/conversation.ts";
import { PROTOCOL_NAMES } from "../../domain/agents/protocols/index.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import { ProviderError } from "../../domain/fault.ts";
import type { Access } from "../providers/endpoint.ts";
import { clientFor } from "../providers/index.ts";
import { redactJson } from "../providers/redact.ts";
import { PROVIDERS } from "../providers/table.ts";
import { errorForAgent } from "./refusal.ts";
import { screenRequest } from "./screen.ts";
import { limitAmong } from "../reply-limit.ts";
import { familyOf } from "../providers/model-families.ts";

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
  const served = protocolsOf(model, access.env);
  return {
    async send(asked, options = {}) {
      if (!served.includes(asked.protocol)) throw notServed(model, asked.protocol, served);
      const request = screenRequest(asked, { keepsCacheMarks: model.promptCache !== false });
      if (request.protocol === "responses") {
        request.fields.include = needsEncrypted(client.model, request.fields.include) ? [ENCRYPTED] : undefined;
      }
      const outcome = await client.send(request, { ...settingsFor(model, asked), ...options });
      const secrets = client.channel.secrets();
      if ("failure" in outcome) {
        const refusal = errorForAgent(outcome, asked.protocol, model, secrets);
        if (refusal) return refusal;
        throw client.channel.reportable(outcome.failure);
      }
      const { content, reasoning, ...usage } = outcome.response;
      return redactJson({ status: 200, body: outcome.body, usage }, secrets);
    },
  };
}

const ENCRYPTED = "reasoning.encrypted_content";

/** As nothing is stored, reasoning can be sent back only in this form. OpenAI refuses it for a model that has none. */
function needsEncrypted(model: string, include: unknown): boolean {
  const { temperature, outputLimit } = familyOf(model);
  if (temperature === "refused" || temperature === "unless reasoning") return true;
  return outputLimit === undefined && Array.isArray(include) && include.includes(ENCRYPTED);
}

/** The user's settings beat the agent's. */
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
