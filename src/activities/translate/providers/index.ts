import { UsageError } from "../../../domain/fault.ts";
import type { LlmClient } from "../../../domain/llm.ts";
import type { Model } from "../../../domain/model.ts";
import { ANTHROPIC_URL, AnthropicClient } from "./anthropic.ts";
import { type Access, endpointFrom, variable, type Variables } from "./endpoint.ts";
import { anthropicTakesTemperature, openaiTakesTemperature } from "./model-families.ts";
import { OPENAI_URL, OpenAIClient, type OpenAIOptions } from "./openai.ts";
import type { ClientOptions } from "./streaming-client.ts";

export { AnthropicClient, OpenAIClient };
export type { Access, ClientOptions, OpenAIOptions };

interface Provider extends Variables {
  takesTemperature(model: Model): boolean;
  client(options: ClientOptions, env: NodeJS.ProcessEnv): LlmClient;
}

const PROVIDERS = new Map<string, Provider>(
  Object.entries({
    openai: {
      keyVariable: "OPENAI_API_KEY",
      urlVariable: "OPENAI_BASE_URL",
      defaultUrl: OPENAI_URL,
      takesTemperature: (model) => openaiTakesTemperature(model.id, model.reasoningEffort),
      client: (options, env) =>
        new OpenAIClient({
          ...options,
          api: chosenApi(env),
          organization: variable(env, "OPENAI_ORG_ID"),
          project: variable(env, "OPENAI_PROJECT_ID"),
        }),
    },
    anthropic: {
      keyVariable: "ANTHROPIC_API_KEY",
      urlVariable: "ANTHROPIC_BASE_URL",
      defaultUrl: ANTHROPIC_URL,
      takesTemperature: (model) => anthropicTakesTemperature(model.id),
      client: (options) => new AnthropicClient(options),
    },
  } satisfies Record<string, Provider>),
);

/** The providers that are called over the network. */
export const PROVIDER_NAMES: string[] = [...PROVIDERS.keys()];

/** Loads no SDK and makes no request, so it also serves to check a model's settings before a run. */
export function clientFor(model: Model, access: Access): LlmClient {
  const provider = PROVIDERS.get(model.provider);
  if (!provider) {
    throw new UsageError(`Unknown provider "${model.provider}". Use one of: ${PROVIDER_NAMES.join(", ")}.`);
  }
  return provider.client({ model: model.id, ...endpointFrom(access, provider) }, access.env);
}

export function takesTemperature(model: Model): boolean {
  return PROVIDERS.get(model.provider)?.takesTemperature(model) ?? false;
}

function chosenApi(env: NodeJS.ProcessEnv): OpenAIOptions["api"] {
  const api = variable(env, "OPENAI_API")?.toLowerCase();
  if (api === undefined || api === "responses" || api === "chat") return api;
  // Not quoted: the name is one slip away from OPENAI_API_KEY.
  throw new UsageError(`OPENAI_API must be "responses" or "chat". A key goes in OPENAI_API_KEY.`);
}
