/** Reads settings from the environment. */
import { UsageError } from "../../domain/fault.ts";

/** An empty variable counts as unset, as it does in the SDKs. */
export function variable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return (Object.hasOwn(env, name) && env[name]?.trim()) || undefined;
}

export function firstSet(env: NodeJS.ProcessEnv, names: string[]): { name: string; value: string } | undefined {
  for (const name of names) {
    const value = variable(env, name);
    if (value) return { name, value };
  }
  return undefined;
}

/** A region becomes part of a host's name, so it must not be able to name another host. */
export function regionFrom(env: NodeJS.ProcessEnv, names: string[], usual: string): string {
  const named = firstSet(env, names);
  if (named && !/^[a-z][a-z\d-]*$/.test(named.value)) {
    throw new UsageError(`${named.name} is not the name of a region, such as ${usual}.`);
  }
  return named?.value ?? usual;
}
