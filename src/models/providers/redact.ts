import { isObject } from "../../domain/agents/protocols/json.ts";
import { escapeRegex } from "../../domain/text/regex.ts";

const MARK = "[key]";
const LONGEST_MESSAGE = 1000;

/** Local servers take keys like `EMPTY` or `x`. They are no secret, and removing them from code would break it. */
function isPlaceholder(key: string): boolean {
  return key.length < 8 || /^[a-z]{1,15}$/i.test(key);
}

function redactMessage(message: string, secrets: string[]): string {
  // The longest first, as one may hold another.
  return secrets.toSorted((a, b) => b.length - a.length).reduce(redactOne, message);
}

/** On one line. It is cut after redaction, so no half of a key is left. */
export function shownMessage(message: string, secrets: string[]): string {
  return redactMessage(message, secrets)
    .replace(/[\s\p{Cc}]+/gu, " ")
    .slice(0, LONGEST_MESSAGE);
}

function redactOne(message: string, key: string): string {
  if (isPlaceholder(key)) {
    const literal = escapeRegex(key);
    return key ? message.replace(new RegExp(`(?<!\\w)${literal}(?!\\w)`, "g"), MARK) : message;
  }
  const spellings = [key, JSON.stringify(key).slice(1, -1), encodeURIComponent(key)];
  return spellings.reduce((text, spelling) => text.replaceAll(spelling, MARK), message);
}

/** Every string in an answer's body. */
export function redactJson<T>(body: T, secrets: string[]): T {
  const real = secrets.filter((secret) => !isPlaceholder(secret));
  // Not by way of JSON's text, which would copy a long reply twice.
  const redact = (value: unknown): unknown => {
    if (typeof value === "string") return redactMessage(value, real);
    if (Array.isArray(value)) return value.map(redact);
    if (!isObject(value)) return value;
    const members = Object.entries(value).filter(([, member]) => member !== undefined);
    return Object.fromEntries(members.map(([name, member]) => [name, redact(member)]));
  };
  return redact(body) as T;
}

export function isSecretHeader(name: string): boolean {
  return /(auth|authorization|key|token|secret|password|cookie|credentials?|signature)$/i.test(name);
}

export function secretsInHeaders(headers: Record<string, string>): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    isSecretHeader(name) ? [value.replace(/^(Bearer|Basic) +/i, "")] : [],
  );
}
