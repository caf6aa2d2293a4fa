/** The providers, one row each. No SDK is loaded until a call is made. */
import { UsageError } from "../../domain/fault.ts";
import type { Model } from "../../domain/calls/model.ts";
import { ANTHROPIC_URL, AnthropicClient } from "./anthropic.ts";
import { azure } from "./azure.ts";
import { bedrock } from "./bedrock.ts";
import { OPENAI_URL, OpenAIClient } from "./openai.ts";
import { isLoopback } from "./proxy.ts";
import type { Service } from "./service.ts";
import { variable } from "./variables.ts";
import { vertex } from "./vertex.ts";

interface Provider {
  /** Its id in genai-prices. */
  priceList?: string;
  /** Variables, other than its key's, which show `bench doctor` that it has been set up. */
  signs?: string[];
  service(model: Model, env: NodeJS.ProcessEnv): Service;
}

export const PROVIDERS = new Map<string, Provider>(
  Object.entries({
    openai: {
      priceList: "openai",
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
      priceList: "google",
      service: () => ({
        keys: ["GEMINI_API_KEY", "GOOGLE_API_KEY"],
        urls: ["GOOGLE_GEMINI_BASE_URL"],
        defaultUrl: "https://generativelanguage.googleapis.com/v1beta/openai",
        completeUrl: (url) => (/\/(openai|v1)$/.test(url) ? url : `${url.replace(/\/v1beta$/, "")}/v1beta/openai`),
        client: (options) => new OpenAIClient({ ...options, api: "chat" }),
      }),
    },
    azure: { priceList: "azure", service: azure },
    bedrock: { priceList: "aws", signs: ["AWS_ACCESS_KEY_ID", "AWS_PROFILE"], service: bedrock },
    vertex: {
      priceList: "google",
      signs: ["GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_CLOUD_PROJECT", "ANTHROPIC_VERTEX_PROJECT_ID"],
      service: vertex,
    },
  } satisfies Record<string, Provider>),
);

function chosenApi(env: NodeJS.ProcessEnv): Model["api"] {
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
