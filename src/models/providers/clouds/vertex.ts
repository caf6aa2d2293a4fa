import type { GoogleAuth } from "google-auth-library";
import type { HostedModel } from "../../../domain/calls/model.ts";
import { UsageError } from "../../../domain/fault.ts";
import { AnthropicClient, anthropicOptions } from "../anthropic.ts";
import type { Credentials, RequestContext } from "../channel.ts";
import type { Service } from "../endpoint.ts";
import { isClaude } from "../model-families.ts";
import { OpenAIClient } from "../openai.ts";
import { secretsInHeaders } from "../redact.ts";
import { firstSet, regionFrom, variable } from "../variables.ts";

/** Claude goes through Anthropic's add-on, and other models through Vertex's OpenAI-compatible endpoint. */
export function vertex({ id, name }: HostedModel, env: NodeJS.ProcessEnv): Service {
  // Each maker's SDK has its own variables, which come first for its own models.
  const inOrder = (google: string, anthropic: string) => (isClaude(id) ? [anthropic, google] : [google, anthropic]);
  const region = regionFrom(env, inOrder("GOOGLE_CLOUD_LOCATION", "CLOUD_ML_REGION"), "global");
  const projectId = firstSet(env, inOrder("GOOGLE_CLOUD_PROJECT", "ANTHROPIC_VERTEX_PROJECT_ID"))?.value;
  if (!projectId) throw new UsageError(`${name} needs a project: set GOOGLE_CLOUD_PROJECT.`);

  const signIn = createSignIn(projectId, variable(env, "GOOGLE_APPLICATION_CREDENTIALS"));
  const common = { keys: [], keyIsOptional: true, defaultUrl: `https://${regionHost(region)}/v1`, signIn };

  if (isClaude(id)) {
    return {
      ...common,
      urls: ["ANTHROPIC_VERTEX_BASE_URL"],
      client: (options) =>
        new AnthropicClient({ ...options, open: (context) => openClaude(context, region, projectId) }),
    };
  }
  return {
    ...common,
    urls: ["GOOGLE_VERTEX_BASE_URL"],
    completeUrl: (url) => (/\/v1(beta1)?$/.test(url) ? url : `${url}/v1`),
    client: (options) =>
      new OpenAIClient({
        ...options,
        model: id.includes("/") ? id : `google/${id}`,
        baseUrl: `${options.baseUrl}/projects/${encodeURIComponent(projectId)}/locations/${region}/endpoints/openapi`,
        api: "chat",
      }),
  };
}

function regionHost(region: string): string {
  if (region === "global") return "aiplatform.googleapis.com";
  return ["us", "eu"].includes(region)
    ? `aiplatform.${region}.rep.googleapis.com`
    : `${region}-aiplatform.googleapis.com`;
}

async function openClaude(context: RequestContext, region: string, projectId: string) {
  const { AnthropicVertex } = await import("@anthropic-ai/vertex-sdk");
  const { PassThroughClient } = await import("google-auth-library");
  // The token is already among the headers.
  return new AnthropicVertex({ ...anthropicOptions(context), region, projectId, authClient: new PassThroughClient() });
}

function createSignIn(projectId: string, keyFile: string | undefined): () => Promise<Credentials> {
  // It keeps its token until that is about to expire.
  let auth: GoogleAuth | undefined;
  return async () => {
    const { GoogleAuth } = await import("google-auth-library");
    auth ??= new GoogleAuth({ projectId, keyFile, scopes: "https://www.googleapis.com/auth/cloud-platform" });
    const headers = Object.fromEntries(await auth.getRequestHeaders());
    return { headers, secrets: secretsInHeaders(headers) };
  };
}
