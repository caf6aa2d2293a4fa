import { UsageError } from "../../../domain/fault.ts";

/** Where a client sends its calls. Nothing here is read from the environment behind the caller's back. */
export interface Endpoint {
  apiKey: string;
  baseUrl: string;
  /** How long a call may go without an event. */
  stallMs: number;
}

export interface Access {
  env: NodeJS.ProcessEnv;
  /** From `--api-key`; it beats the provider's variable. */
  apiKey?: string;
}

export interface Variables {
  keyVariable: string;
  urlVariable: string;
  defaultUrl: string;
}

export const DEFAULT_STALL_MS = 600_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function endpointFrom(access: Access, variables: Variables): Endpoint {
  return { apiKey: keyFrom(access, variables), baseUrl: urlFrom(access, variables), stallMs: stallFrom(access) };
}

/** An empty variable counts as unset, as it does in the SDKs. */
export function variable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return env[name]?.trim() || undefined;
}

function keyFrom({ env, apiKey }: Access, { keyVariable, urlVariable }: Variables): string {
  const given = apiKey?.trim();
  const key = given || variable(env, keyVariable);
  if (!key) {
    const hint = variable(env, urlVariable) ? " Any value will do for a server that needs none." : "";
    throw new UsageError(`No API key: set ${keyVariable}, or pass --api-key.${hint}`);
  }
  if (!/^[ -~]+$/.test(key)) {
    const source = given ? "--api-key" : keyVariable;
    throw new UsageError(`${source} holds a line break or a character that is not ASCII. Copy the key again.`);
  }
  return key;
}

// The messages do not quote the value: it may be a key pasted into the wrong variable.
function urlFrom({ env }: Access, { keyVariable, urlVariable, defaultUrl }: Variables): string {
  const text = variable(env, urlVariable) ?? defaultUrl;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new UsageError(`${urlVariable} is not an http or https URL. Set it to one like ${defaultUrl}, or unset it.`);
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new UsageError(`${urlVariable} must have no user, password, ? or #. The key goes in ${keyVariable}.`);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function stallFrom({ env }: Access): number {
  const text = variable(env, "BENCH_STALL_SECS");
  if (text === undefined) return DEFAULT_STALL_MS;
  if (!(Number(text) > 0)) throw new UsageError(`BENCH_STALL_SECS must be a number of seconds above 0, not "${text}".`);
  return Math.min(Number(text) * 1000, LONGEST_TIMER_MS);
}
