/** Passes an agent's request on to its model's provider, in the agent's own protocol, and gathers the whole answer. */
import { PRESETS, type Protocol } from "../../domain/agents/agent.ts";
import type { AgentAnswer, AgentRequest } from "../../domain/agents/conversation.ts";
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { AgentModel, HostedModel } from "../../domain/calls/model.ts";
import { ProviderError, UsageError } from "../../domain/fault.ts";
import type { Access } from "../providers/endpoint.ts";
import { clientFor } from "../providers/index.ts";
import { modelFamily } from "../providers/model-families.ts";
import { redactJson } from "../providers/redact.ts";
import { PROVIDERS } from "../providers/table.ts";
import { findReplyLimit } from "../reply-limit.ts";
import { errorForAgent } from "./refusal.ts";
import { screenRequest } from "./screen.ts";

export type RelayOptions = Pick<LlmRequest, "signal" | "onLost">;

export interface Relay {
  /** A refusal of the agent's own request is an answer. Any other failure is thrown, as for a plain call. */
  send(request: AgentRequest, options?: RelayOptions): Promise<AgentAnswer>;
}

/** What the model's provider serves, the preferred first: none if it is not called over the network. It needs no key. */
export function servedProtocols(model: HostedModel, env: NodeJS.ProcessEnv = process.env): Protocol[] {
  return PROVIDERS.get(model.provider)?.protocols(model, env) ?? [];
}

const listed = (protocols: Protocol[]) => protocols.map((protocol) => PROTOCOLS[protocol].name).join(" or ");

/** What an agent is told to speak. The bridge translates nothing, so this throws if the two have none in common. */
export function chooseAgentProtocol(model: AgentModel): Protocol {
  const served = servedProtocols(model);
  const { preset } = model.agent;
  // A user's own agent may speak any.
  const spoken = preset ? PRESETS[preset].protocols : served;
  const protocol = served.find((each) => spoken.includes(each));
  if (protocol) return protocol;
  throw new UsageError(
    `${model.name} cannot run: ${preset} speaks only ${listed(spoken)}, and ${model.provider}/${model.id} is served only through ${listed(served)}. Choose another model or agent.`,
  );
}

/** Keep it for all of a model's calls: it learns which settings the server refuses. */
export function createRelay(model: HostedModel, access: Access): Relay {
  const client = clientFor(model, access);
  const served = servedProtocols(model, access.env);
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
  const { temperature, outputLimit } = modelFamily(model);
  if (temperature === "refused" || temperature === "unless reasoning") return true;
  return outputLimit === undefined && Array.isArray(include) && include.includes(ENCRYPTED);
}

/** The user's settings beat the agent's. */
function settingsFor(model: HostedModel, { items, fields }: AgentRequest): LlmRequest {
  const ownLimit = findReplyLimit(fields);
  return {
    systemPrompt: JSON.stringify(fields),
    userPrompt: JSON.stringify(items),
    temperature: model.temperature ?? (typeof fields.temperature === "number" ? fields.temperature : undefined),
    maxTokens: model.maxTokens ?? (ownLimit !== undefined && ownLimit >= 1 ? Math.floor(ownLimit) : undefined),
    reasoningEffort: model.reasoningEffort,
  };
}

function notServed({ name, provider, id }: HostedModel, spoken: Protocol, served: Protocol[]): ProviderError {
  const message = `${name} speaks ${PROTOCOLS[spoken].name}, but ${provider}/${id} is served only in ${listed(served)}.`;
  return new ProviderError("rejected", message);
}
