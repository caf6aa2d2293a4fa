import { LRUCache } from "lru-cache";
import type { Protocol } from "../../../domain/agents/agent.ts";
import type { HostedModel } from "../../../domain/calls/model.ts";
import { AnthropicClient, anthropicOptions } from "../anthropic.ts";
import type { Credentials, RequestContext } from "../channel.ts";
import type { Service } from "../endpoint.ts";
import { isClaude, modelFamily } from "../model-families.ts";
import { OpenAIClient, openaiOptions } from "../openai.ts";
import { regionFrom, variable } from "../variables.ts";

/** Claude goes through Anthropic's add-on, and other models through Bedrock's OpenAI-compatible endpoint. */
export function bedrock({ id, api, baseUrl }: HostedModel, env: NodeJS.ProcessEnv): Service {
  const region = regionFrom(env, ["AWS_REGION", "AWS_DEFAULT_REGION"], "us-east-1");
  const common = { keys: ["AWS_BEARER_TOKEN_BEDROCK"], keyIsOptional: true, signIn: () => signInToAws(env) };

  if (speaksMessages({ id, api })) {
    return {
      ...common,
      urls: ["ANTHROPIC_BEDROCK_BASE_URL", "AWS_ENDPOINT_URL_BEDROCK_RUNTIME"],
      defaultUrl: `https://bedrock-runtime.${region}.amazonaws.com`,
      client: (options) => new AnthropicClient({ ...options, open: (context) => openClaude(context, region) }),
    };
  }
  const served = modelFamily(id).bedrock ?? { path: "/v1", api: "chat" };
  return {
    ...common,
    urls: ["AWS_BEDROCK_BASE_URL"],
    defaultUrl: `https://bedrock-mantle.${region}.api.aws${served.path}`,
    // The variable serves every family, so only a model's own `base_url` chooses its path.
    completeUrl: (url) => (baseUrl ? url : url.replace(/(\/openai)?\/v1$/, "") + served.path),
    client: (options) =>
      new OpenAIClient({ ...options, api: api ?? served.api, open: (context) => openOther(context, region) }),
  };
}

/** An inference profile's ARN does not say whose model is behind it. */
const speaksMessages = ({ id, api }: Pick<HostedModel, "id" | "api">) =>
  isClaude(id) || (id.startsWith("arn:") && !api);

export function bedrockProtocols(model: HostedModel): Protocol[] {
  return speaksMessages(model) ? ["messages"] : [model.api ?? modelFamily(model.id).bedrock?.api ?? "chat"];
}

async function openClaude(context: RequestContext, awsRegion: string) {
  const { AnthropicBedrock } = await import("@anthropic-ai/bedrock-sdk");
  const { aws } = context;
  const signing = aws
    ? { providerChainResolver: () => Promise.resolve(() => Promise.resolve(aws)) }
    : { skipAuth: true };
  return new AnthropicBedrock({ ...anthropicOptions(context), awsRegion, apiKey: null, ...signing });
}

async function openOther(context: RequestContext, region: string) {
  const { OpenAI } = await import("openai");
  const { aws, baseURL, transport, headers } = context;
  if (!aws) return new OpenAI(openaiOptions(context));
  const { bedrock: provider } = await import("openai/providers/bedrock/aws");
  return new OpenAI({
    ...transport,
    defaultHeaders: headers,
    provider: provider({ region, baseURL, credentialProvider: () => aws }),
  });
}

/** By profile. A minute is well within the life of any temporary keys, and spares most calls a trip to SSO or STS. */
const awsKeys = new LRUCache<string, NonNullable<Credentials["aws"]>>({
  max: 8,
  ttl: 60_000,
  async fetchMethod(profile) {
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
    return defaultProvider(profile ? { profile } : {})();
  },
});

async function signInToAws(env: NodeJS.ProcessEnv): Promise<Credentials> {
  const [accessKeyId, secretAccessKey] = [variable(env, "AWS_ACCESS_KEY_ID"), variable(env, "AWS_SECRET_ACCESS_KEY")];
  const aws =
    accessKeyId && secretAccessKey
      ? { accessKeyId, secretAccessKey, sessionToken: variable(env, "AWS_SESSION_TOKEN") }
      : await awsKeys.forceFetch(variable(env, "AWS_PROFILE") ?? "");
  return { aws, secrets: [aws.accessKeyId, aws.secretAccessKey, aws.sessionToken ?? ""] };
}
