/** What to say about a wrong key of bench.toml. No message quotes a value, which may be a secret. */
import { closest, distance } from "fastest-levenshtein";
import type { z } from "zod";

export const toSnake = (key: string) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
export const toFlag = (key: string) => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

const MODEL_SETTINGS = ["temperature", "max_tokens", "reasoning_effort", "price", "base_url", "api_key_env", "api"];
const SECRET = /(^|[_-])(api[_-]?key|key|token|secret|password)$/i;

/** `at` is the table's path with its closing dot, and `topLevel` the keys that belong above every table. */
export function explainUnknownKey(at: string, key: string, known: string[], topLevel: string[]): string {
  const likely = closest(toSnake(key.replace(/^[A-Z_]+$/, (whole) => whole.toLowerCase())), known);
  const slip = distance(key.toLowerCase(), likely);
  if (SECRET.test(key) && slip > 1) {
    return "must not be in a file. Keys come from the environment or --api-key; a model's api_key_env names a variable";
  }
  if (at.startsWith("agents.") && MODEL_SETTINGS.includes(key)) {
    return 'is a setting of its model. Give it in a table [models.NAME], and here write model = "NAME"';
  }
  if (at && topLevel.includes(key)) return "belongs at the top of the file, above the first [table]";
  const [, table, name] = /^(models|agents)\.([^.]+\.)$/.exec(at) ?? [];
  if (table && /^\d/.test(key)) return `is not a setting. A name with a dot needs quotes: [${table}."${name}${key}"]`;
  const isNear = slip <= Math.max(2, key.length / 2);
  return `is not a setting. ${isNear ? `Did you mean ${likely}?` : `These are: ${known.join(", ")}`}`;
}

/** The path below the checked value, as in `.input`, and what is wrong there. */
export function describeIssue({ issues: [issue] }: z.ZodError): { below: string; what: string } {
  const message = issue?.message ?? "";
  const below = issue?.path.map((part) => `.${String(part)}`).join("") ?? "";
  if (message.endsWith("received undefined")) return { below, what: "is missing" };
  return { below, what: message.startsWith("must") ? message : `is wrong: ${message}` };
}
