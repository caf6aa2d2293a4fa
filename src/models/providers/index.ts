import { type HostedModel, ModelFacts } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import { type Access, resolveEndpoint } from "./endpoint.ts";
import { OpenAIClient } from "./openai.ts";
import { StreamingClient } from "./streaming-client.ts";
import { PROVIDERS } from "./table.ts";
import { firstSet } from "./variables.ts";

/** The providers that are called over the network. */
export const PROVIDER_NAMES: string[] = [...PROVIDERS.keys()];

/** Loads no SDK and makes no request, so it also serves to check a model's settings before a run. */
export function clientFor(model: HostedModel, access: Access): StreamingClient {
  const service = PROVIDERS.get(model.provider)?.service(model, access.env);
  if (!service) {
    throw new UsageError(`Unknown provider "${model.provider}". Use one of: ${PROVIDER_NAMES.join(", ")}.`);
  }
  const { isProviders, ...endpoint } = resolveEndpoint(model, access, service);
  const options = {
    ...endpoint,
    model: model.id,
    extraBody: model.extraBody,
    facts: ModelFacts.parse(model),
    promptCache: model.promptCache,
    proxyEnv: access.env,
    signIn: isProviders && !endpoint.apiKey ? service.signIn : undefined,
  };
  const client = service.client(options, isProviders);
  if (model.api && !(client instanceof OpenAIClient && client.api === model.api)) {
    throw new UsageError(`${model.name} cannot be called with api = "${model.api}". Leave that out.`);
  }
  return client;
}

/** Where genai-prices lists the model, if anywhere. */
export function priceListEntry({ provider, id }: Pick<HostedModel, "provider" | "id">): {
  providerId: string | undefined;
  id: string;
} {
  const providerId = PROVIDERS.get(provider)?.priceList;
  return { providerId, id: providerId === "google" ? id.replace(/^(google|models)\//, "") : id };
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
