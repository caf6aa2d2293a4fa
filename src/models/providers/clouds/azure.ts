import type { Protocol } from "../../../domain/agents/agent.ts";
import type { HostedModel } from "../../../domain/calls/model.ts";
import type { RequestContext } from "../channel.ts";
import type { Service } from "../endpoint.ts";
import { OpenAIClient, openaiOptions } from "../openai.ts";
import { firstSet, variable } from "../variables.ts";

/** The model's id is the name of its deployment. With no version named, this is the v1 API, which needs none. */
export function azure({ api = "chat" }: HostedModel, env: NodeJS.ProcessEnv): Service {
  const apiVersion = datedVersion(env);
  const isDated = apiVersion !== undefined;
  const openDated = async (context: RequestContext) => {
    const options = openaiOptions({ ...context, headers: { "api-key": null, ...context.headers } });
    return new (await import("openai")).AzureOpenAI({ ...options, apiVersion });
  };
  return {
    keys: ["AZURE_OPENAI_API_KEY", "AZURE_OPENAI_AD_TOKEN"],
    urls: ["AZURE_OPENAI_ENDPOINT"],
    completeUrl: (url) => `${url.replace(/(?<!\/)\/openai(\/v1)?$/, "")}/openai${isDated ? "" : "/v1"}`,
    client: (options) =>
      new OpenAIClient({
        ...options,
        api,
        dialect: { oldLimit: false, needsNoLimit: true },
        open: isDated ? openDated : undefined,
        // A token from Entra ID is a bearer token.
        keyHeader: options.apiKey === variable(env, "AZURE_OPENAI_AD_TOKEN") ? undefined : "api-key",
      }),
  };
}

function datedVersion(env: NodeJS.ProcessEnv): string | undefined {
  const version = firstSet(env, ["AZURE_OPENAI_API_VERSION", "OPENAI_API_VERSION"])?.value;
  return version && /^\d/.test(version) ? version : undefined;
}

const FIRST_WITH_RESPONSES = "2025-03-01";
const OTHER_MAKERS = /deepseek|llama|[a-z]stral|grok|kimi|qwen|glm|minimax|cohere|\bphi\b|\bmai\b|gpt-oss|router/i;

/** A deployment of any name may be a GPT that refuses tools in Chat Completions. Not all other models have Responses. */
export function azureProtocols({ id, api }: HostedModel, env: NodeJS.ProcessEnv): Protocol[] {
  if (api) return [api];
  const isTooOld = (datedVersion(env) ?? FIRST_WITH_RESPONSES) < FIRST_WITH_RESPONSES;
  return isTooOld || OTHER_MAKERS.test(id) ? ["chat", "responses"] : ["responses", "chat"];
}
