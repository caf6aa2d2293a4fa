/** Extra headers. Names are kept in lower case, so that a later one replaces an earlier. */
import type { HostedModel } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import { variable } from "./variables.ts";

export const HEADER_VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;

export function isSecretHeader(name: string): boolean {
  return /(auth|authorization|key|token|secret|password|cookie|credentials?|signature)$/i.test(name);
}

/** A model's headers are stored with `${NAME}` in place of each secret, and filled in by whoever makes the call. */
export function expandHeaders(model: HostedModel, env: NodeJS.ProcessEnv) {
  const secrets: string[] = [];
  const valueOf = (header: string, name: string) => {
    const value = variable(env, name);
    if (!value) throw new UsageError(`Set ${name}: the header ${header} of ${model.name} needs it.`);
    if (!/^[ -~]+$/.test(value)) throw new UsageError(`${name} holds a line break or a character that is not ASCII.`);
    secrets.push(value);
    return value;
  };
  const entries = Object.entries(model.headers ?? {}).map(([header, template]): [string, string] => [
    header.toLowerCase(),
    template.replace(HEADER_VARIABLE, (_, name: string) => valueOf(header, name)),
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

export function secretsInHeaders(headers: Record<string, string>): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    isSecretHeader(name) ? [value.replace(/^(Bearer|Basic) +/i, "")] : [],
  );
}

/** Each SDK adds the headers in its variable to every request, wherever that goes. A null takes one out again. */
export function withoutAmbientHeaders(name: string): Record<string, null> {
  return Object.fromEntries(Object.keys(parseHeaders(process.env[name])).map((header) => [header, null]));
}
