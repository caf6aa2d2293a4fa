/** Reads settings from the environment. Headers' names are kept in lower case, so that a later one replaces an earlier. */
import type { HostedModel } from "../../domain/calls/model.ts";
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

export const HEADER_VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;

/** A model's headers are stored with `${NAME}` in place of each secret, and filled in by whoever makes the call. */
export function expandHeaders(model: HostedModel, env: NodeJS.ProcessEnv) {
  const secrets: string[] = [];
  const readSecret = (header: string, name: string) => {
    const value = variable(env, name);
    if (!value) throw new UsageError(`Set ${name}: the header ${header} of ${model.name} needs it.`);
    if (!/^[ -~]+$/.test(value)) throw new UsageError(`${name} holds a line break or a character that is not ASCII.`);
    secrets.push(value);
    return value;
  };
  const entries = Object.entries(model.headers ?? {}).map(([header, template]): [string, string] => [
    header.toLowerCase(),
    template.replace(HEADER_VARIABLE, (_, name: string) => readSecret(header, name)),
  ]);
  return { headers: Object.fromEntries(entries), secrets };
}

/** One `Name: value` a line, as in the SDKs' own variables. */
export function parseHeaders(lines = ""): Record<string, string> {
  const entries = [...lines.matchAll(/^([^:\n]*):(.*)$/gm)].map(([, name = "", value = ""]): [string, string] => [
    name.trim().toLowerCase(),
    value.trim(),
  ]);
  return Object.fromEntries(entries);
}

/** Each SDK adds the headers in its variable to every request, wherever that goes. A null takes one out again. */
export function withoutAmbientHeaders(name: string): Record<string, null> {
  return Object.fromEntries(Object.keys(parseHeaders(process.env[name])).map((header) => [header, null]));
}
