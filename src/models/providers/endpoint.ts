/** Where a model's calls go, and with which key. No message here quotes a value: it may be a key in the wrong place. */
import { type HostedModel, ModelFacts } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import type { ProviderOptions, StreamingClient } from "./streaming-client.ts";
import { expandHeaders, firstSet, parseHeaders, variable } from "./variables.ts";

export interface Access {
  env: NodeJS.ProcessEnv;
  /** From `--api-key`; it beats the provider's variable. */
  apiKey?: string;
}

/** How one model of a provider is called, with the variables that its users already have. The first that is set counts. */
export interface Service {
  keys: string[];
  keyIsOptional?: boolean;
  urls: string[];
  defaultUrl?: string;
  /** From the address as users write it to the one that the SDK wants. */
  completeUrl?(written: string): string;
  headers?: string;
  /** A cloud's own credentials, for when there is no key. */
  signIn?: ProviderOptions["signIn"];
  /** `isProviders` is false for a `base_url` on another host, which gets nothing that was meant for the provider. */
  client(options: ProviderOptions, isProviders: boolean): StreamingClient;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function createServiceClient(service: Service, model: HostedModel, access: Access): StreamingClient {
  const { env } = access;
  const named = firstSet(env, service.urls);
  const usual = named ? urlFrom(named.value, named.name, service) : service.defaultUrl;
  const baseUrl = model.baseUrl ? urlFrom(model.baseUrl, `The base_url of ${model.name}`, service) : usual;
  if (!baseUrl) throw new UsageError(`${model.name} has no address: set ${service.urls[0]}.`);
  const isProviders = usual !== undefined && new URL(usual).origin === new URL(baseUrl).origin;

  const ambient = isProviders && service.headers ? parseHeaders(env[service.headers]) : {};
  const own = expandHeaders(model, env);
  const keys = model.apiKeyEnv ? [model.apiKeyEnv] : isProviders ? service.keys : [];
  const apiKey = keyFrom(access, keys);
  if (!apiKey && (model.apiKeyEnv || (isProviders && !service.keyIsOptional))) {
    const hint = named && !model.apiKeyEnv ? " Any value will do for a server that needs none." : "";
    throw new UsageError(`No API key: set ${keys[0]}, or pass --api-key. ${model.name} needs it.${hint}`);
  }
  const options = {
    model: model.id,
    apiKey,
    baseUrl,
    headers: { ...ambient, ...own.headers },
    secrets: own.secrets,
    stallMs: stallFrom(env),
    extraBody: model.extraBody,
    facts: ModelFacts.parse(model),
    promptCache: model.promptCache,
    proxyEnv: env,
    signIn: isProviders && !apiKey ? service.signIn : undefined,
  };
  return service.client(options, isProviders);
}

function keyFrom({ env, apiKey }: Access, names: string[]): string | undefined {
  const key = apiKey?.trim() ? { name: "--api-key", value: apiKey.trim() } : firstSet(env, names);
  if (key && !/^[ -~]+$/.test(key.value)) {
    throw new UsageError(`${key.name} holds a line break or a character that is not ASCII. Copy the key again.`);
  }
  return key?.value;
}

function urlFrom(written: string, source: string, service: Service): string {
  const trimmed = written.replace(/\/+$/, "");
  const text = service.completeUrl?.(trimmed) ?? trimmed;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    const example = service.defaultUrl ? ` Set it to one like ${service.defaultUrl}, or unset it.` : "";
    throw new UsageError(`${source} is not an http or https URL.${example}`);
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new UsageError(`${source} must have no user, password, ? or #. A key goes in a variable of its own.`);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function stallFrom(env: NodeJS.ProcessEnv): number | undefined {
  const text = variable(env, "BENCH_STALL_SECS");
  if (text === undefined) return undefined;
  if (!(Number(text) > 0)) throw new UsageError(`BENCH_STALL_SECS must be a number of seconds above 0, not "${text}".`);
  return Math.min(Number(text) * 1000, LONGEST_TIMER_MS);
}
