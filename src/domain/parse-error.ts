/** Why a file could not be read or parsed. */
import { TomlError } from "smol-toml";
import { z } from "zod";
import { messageOf } from "./fault.ts";

/** With each of a schema's complaints on a line of its own. */
export function describeParseErrorInFull(error: unknown): string {
  return error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
}

/** On one line, such as `stdout.pattern: expected string, received number`. */
export function describeParseError(error: unknown): string {
  if (error instanceof TomlError) return `${error.message.split("\n")[0]} (line ${error.line})`;
  if (error instanceof SyntaxError) return `is not valid JSON: ${error.message}`;
  if (!(error instanceof z.ZodError)) return messageOf(error);
  const [first] = error.issues;
  const message = first?.message.replace(/^Invalid input: /, "") ?? "is not valid";
  return first?.path.length ? `${first.path.join(".")}: ${message}` : message;
}
