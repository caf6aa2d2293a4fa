import { UsageError } from "../../domain/fault.ts";
import type { LlmClient } from "../../domain/calls/llm.ts";
import type { Variables } from "./endpoint.ts";
import type { ClientOptions } from "./streaming-client.ts";
import { firstSet } from "./variables.ts";

/** How one model of a provider is called. */
export interface Service extends Variables {
  /** `isProviders`: the calls go to the provider's own address, so they may carry its account and credentials. */
  client(options: ClientOptions, isProviders: boolean): LlmClient;
}

/** A region becomes part of a host's name, so it must not be able to name another host. */
export function regionFrom(env: NodeJS.ProcessEnv, names: string[], usual: string): string {
  const named = firstSet(env, names);
  if (named && !/^[a-z][a-z\d-]*$/.test(named.value)) {
    throw new UsageError(`${named.name} is not the name of a region, such as ${usual}.`);
  }
  return named?.value ?? usual;
}
