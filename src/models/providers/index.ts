/** The providers, one row each. No SDK is loaded until a call is made. */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import { ANTHROPIC_URL, AnthropicClient } from "./anthropic.ts";
import { azure, azureProtocols } from "./clouds/azure.ts";
import { bedrock, bedrockProtocols } from "./clouds/bedrock.ts";
import { vertex } from "./clouds/vertex.ts";
import { type Access, createServiceClient, type Service } from "./endpoint.ts";
import { isClaude, refusesToolsInChat } from "./model-families.ts";
import { isOpenAIUrl, OPENAI_URL, OpenAIClient } from "./openai.ts";
import { isLoopback } from "./proxy.ts";
import type { StreamingClient } from "./streaming-client.ts";
import { firstSet, variable } from "./variables.ts";

interface Provider {
  /** Its id in genai-prices. */
  priceList?: string;
  /** Variables, other than its key's, which show `bench doctor` that it has been set up. */
  signs?: string[];
  service(model: HostedModel, env: NodeJS.ProcessEnv): Service;
  /** What an agent may speak to it, the preferred first. */
  protocols(model: HostedModel, env: NodeJS.ProcessEnv): Protocol[];
}

const PROVIDERS = new Map<string, Provider>(
  Object.entries({
    openai: {
      priceList: "openai",
      protocols: openaiProtocols,
      service: ({ api }, env) => ({
        keys: ["OPENAI_API_KEY"],
        urls: ["OPENAI_BASE_URL"],
        defaultUrl: OPENAI_URL,
        headers: "OPENAI_CUSTOM_HEADERS",
        client: (options, isProviders) =>
          new OpenAIClient({
            ...options,
            api: api ?? chosenApi(env),
            organization: isProviders ? variable(env, "OPENAI_ORG_ID") : undefined,
            project: isProviders ? variable(env, "OPENAI_PROJECT_ID") : undefined,
          }),
      }),
    },
    anthropic: {
      priceList: "anthropic",
      protocols: () => ["messages"],
      service: () => ({
        keys: ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"],
        urls: ["ANTHROPIC_BASE_URL"],
        defaultUrl: ANTHROPIC_URL,
        headers: "ANTHROPIC_CUSTOM_HEADERS",
        client: (options) => new AnthropicClient(options),
      }),
    },
    openrouter: {
      priceList: "openrouter",
      protocols: chatOrResponses,
      service: ({ api }) => ({
        keys: ["OPENROUTER_API_KEY"],
        urls: ["OPENROUTER_BASE_URL"],
        defaultUrl: "https://openrouter.ai/api/v1",
        client: (options) =>
          new OpenAIClient({ ...options, api, dialect: { needsNoLimit: true, nestedEffort: true, bills: true } }),
      }),
    },
    ollama: {
      signs: ["OLLAMA_HOST"],
      protocols: chatOrResponses,
      service: ({ api }, env) => ({
        keys: ["OLLAMA_API_KEY"],
        keyIsOptional: true,
        urls: ["OLLAMA_HOST"],
        defaultUrl: "http://127.0.0.1:11434/v1",
        completeUrl: ollamaUrl,
        client: (options) => {
          // Ollama's own command never takes a proxy to its own machine.
          const proxyEnv = isLoopback(new URL(options.baseUrl ?? "").hostname) ? {} : env;
          return new OpenAIClient({ ...options, api, proxyEnv, dialect: { needsNoLimit: true } });
        },
      }),
    },
    gemini: {
      protocols: () => ["chat"],
      priceList: "google",
      service: () => ({
        keys: ["GEMINI_API_KEY", "GOOGLE_API_KEY"],
        urls: ["GOOGLE_GEMINI_BASE_URL"],
        defaultUrl: "https://generativelanguage.googleapis.com/v1beta/openai",
        completeUrl: (url) => (/\/(openai|v1)$/.test(url) ? url : `${url.replace(/\/v1beta$/, "")}/v1beta/openai`),
        client: (options) => new OpenAIClient({ ...options, api: "chat" }),
      }),
    },
    azure: { priceList: "azure", protocols: azureProtocols, service: azure },
    bedrock: {
      priceList: "aws",
      signs: ["AWS_ACCESS_KEY_ID", "AWS_PROFILE"],
      protocols: bedrockProtocols,
      service: bedrock,
    },
    vertex: {
      priceList: "google",
      signs: ["GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_CLOUD_PROJECT", "ANTHROPIC_VERTEX_PROJECT_ID"],
      protocols: ({ id }) => [isClaude(id) ? "messages" : "chat"],
      service: vertex,
    },
  } satisfies Record<string, Provider>),
);

/** The providers that are called over the network. */
export const PROVIDER_NAMES: string[] = [...PROVIDERS.keys()];

/** Loads no SDK and makes no request, so it also serves to check a model's settings before a run. */
export function clientFor(model: HostedModel, access: Access): StreamingClient {
  const service = PROVIDERS.get(model.provider)?.service(model, access.env);
  if (!service) {
    throw new UsageError(`Unknown provider "${model.provider}". Use one of: ${PROVIDER_NAMES.join(", ")}.`);
  }
  const client = createServiceClient(service, model, access);
  if (model.api && !(client instanceof OpenAIClient && client.api === model.api)) {
    throw new UsageError(`${model.name} cannot be called with api = "${model.api}". Leave that out.`);
  }
  return client;
}

/** Where genai-prices lists the model, if anywhere. */
export function priceListEntry({ provider, id }: Pick<HostedModel, "provider" | "id">) {
  const providerId = PROVIDERS.get(provider)?.priceList;
  return { providerId, id: providerId === "google" ? id.replace(/^(google|models)\//, "") : id };
}

/** The address that bench.toml or a variable gives in place of the provider's own, as it is written. */
export function namedServer(model: HostedModel, env: NodeJS.ProcessEnv): string | undefined {
  try {
    return model.baseUrl ?? firstSet(env, PROVIDERS.get(model.provider)?.service(model, env).urls ?? [])?.value;
  } catch {
    // A cloud that is not set up has no address.
    return undefined;
  }
}

/** The providers that the environment is set up for, each with the variable that shows it. */
export function providersSetUp(env: NodeJS.ProcessEnv): { provider: string; variable: string }[] {
  return [...PROVIDERS].flatMap(([provider, row]) => {
    const model = { name: provider, provider, id: "any" };
    try {
      clientFor(model, { env });
      const sign = firstSet(env, [...row.service(model, env).keys, ...(row.signs ?? [])]);
      return sign ? [{ provider, variable: sign.name }] : [];
    } catch {
      return [];
    }
  });
}

/** What the model's provider serves, the preferred first: none if it is not called over the network. It needs no key. */
export function servedProtocols(model: HostedModel, env: NodeJS.ProcessEnv = process.env): Protocol[] {
  return PROVIDERS.get(model.provider)?.protocols(model, env) ?? [];
}

function chatOrResponses({ api }: HostedModel): Protocol[] {
  return api ? [api] : ["chat", "responses"];
}

/** Whether another server has Responses is found out only by calling it. */
function openaiProtocols(model: HostedModel, env: NodeJS.ProcessEnv): Protocol[] {
  const { api, baseUrl } = model;
  if (api) return [api];
  const url = baseUrl ?? variable(env, "OPENAI_BASE_URL") ?? OPENAI_URL;
  const preferred = chosenApi(env) ?? (isOpenAIUrl(url) || refusesToolsInChat(model) ? "responses" : "chat");
  return preferred === "responses" ? ["responses", "chat"] : ["chat", "responses"];
}

function chosenApi(env: NodeJS.ProcessEnv): HostedModel["api"] {
  const api = variable(env, "OPENAI_API")?.toLowerCase();
  if (api === undefined || api === "responses" || api === "chat") return api;
  // Not quoted: the name is one slip away from OPENAI_API_KEY.
  throw new UsageError(`OPENAI_API must be "responses" or "chat". A key goes in OPENAI_API_KEY.`);
}

/** As Ollama reads `OLLAMA_HOST`: with no scheme, the host and the port are each optional. */
function ollamaUrl(written: string): string {
  const [, host, port = ":11434", path = ""] = /^(\[.*\]|[^:/]*)(:\d+)?(\/.*)?$/.exec(written) ?? [];
  const url = host === undefined ? written : `http://${host || "127.0.0.1"}${port}${path}`;
  return url.endsWith("/v1") ? url : `${url}/v1`;
}
