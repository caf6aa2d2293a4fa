/** Where a model's calls go, and with which key. No message here quotes a value: it may be a key in the wrong place. */
import type { HostedModel } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import { expandHeaders, parseHeaders, secretsInHeaders } from "./headers.ts";
import { firstSet, variable } from "./variables.ts";

export interface Endpoint {
  /** Absent for a server that needs none. */
  apiKey: string | undefined;
  baseUrl: string;
  headers: Record<string, string>;
  /** What else must be kept out of messages and replies, besides the key. */
  secrets: string[];
  /** How long a call may go without an event. */
  stallMs: number;
}

export interface Access {
  env: NodeJS.ProcessEnv;
  /** From `--api-key`; it beats the provider's variable. */
  apiKey?: string;
}

/** The variables that a provider's users already have. Of several, the first that is set counts. */
export interface ProviderVariables {
  keys: string[];
  keyIsOptional?: boolean;
  urls: string[];
  defaultUrl?: string;
  /** From the address as users write it to the one that the SDK wants. */
  completeUrl?(written: string): string;
  headers?: string;
}

export const DEFAULT_STALL_MS = 600_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** `isProviders` is false for a `base_url` on another host, which gets nothing that was meant for the provider. */
export function resolveEndpoint(
  model: HostedModel,
  access: Access,
  variables: ProviderVariables,
): Endpoint & { isProviders: boolean } {
  const { env } = access;
  const named = firstSet(env, variables.urls);
  const usual = named ? urlFrom(named.value, named.name, variables) : variables.defaultUrl;
  const baseUrl = model.baseUrl ? urlFrom(model.baseUrl, `The base_url of ${model.name}`, variables) : usual;
  if (!baseUrl) throw new UsageError(`${model.name} has no address: set ${variables.urls[0]}.`);
  const isProviders = usual !== undefined && new URL(usual).origin === new URL(baseUrl).origin;

  const ambient = isProviders && variables.headers ? parseHeaders(env[variables.headers]) : {};
  const own = expandHeaders(model, env);
  const keys = model.apiKeyEnv ? [model.apiKeyEnv] : isProviders ? variables.keys : [];
  const apiKey = keyFrom(access, keys);
  if (!apiKey && (model.apiKeyEnv || (isProviders && !variables.keyIsOptional))) {
    const hint = named && !model.apiKeyEnv ? " Any value will do for a server that needs none." : "";
    throw new UsageError(`No API key: set ${keys[0]}, or pass --api-key. ${model.name} needs it.${hint}`);
  }
  return {
    apiKey,
    baseUrl,
    headers: { ...ambient, ...own.headers },
    secrets: [...secretsInHeaders(ambient), ...own.secrets],
    stallMs: stallFrom(env),
    isProviders,
  };
}

function keyFrom({ env, apiKey }: Access, names: string[]): string | undefined {
  const key = apiKey?.trim() ? { name: "--api-key", value: apiKey.trim() } : firstSet(env, names);
  if (key && !/^[ -~]+$/.test(key.value)) {
    throw new UsageError(`${key.name} holds a line break or a character that is not ASCII. Copy the key again.`);
  }
  return key?.value;
}

function urlFrom(written: string, source: string, variables: ProviderVariables): string {
  const trimmed = written.replace(/\/+$/, "");
  const text = variables.completeUrl?.(trimmed) ?? trimmed;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    const example = variables.defaultUrl ? ` Set it to one like ${variables.defaultUrl}, or unset it.` : "";
    throw new UsageError(`${source} is not an http or https URL.${example}`);
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new UsageError(`${source} must have no user, password, ? or #. A key goes in a variable of its own.`);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function stallFrom(env: NodeJS.ProcessEnv): number {
  const text = variable(env, "BENCH_STALL_SECS");
  if (text === undefined) return DEFAULT_STALL_MS;
  if (!(Number(text) > 0)) throw new UsageError(`BENCH_STALL_SECS must be a number of seconds above 0, not "${text}".`);
  return Math.min(Number(text) * 1000, LONGEST_TIMER_MS);
}
