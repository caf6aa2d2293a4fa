import type { z } from "zod";

/** A schema's first complaint, on one line: `stdout.pattern: expected string, received number`. */
export function complaintOf({ issues: [first] }: z.ZodError): string {
  const message = first?.message.replace(/^Invalid input: /, "") ?? "is not valid";
  return first?.path.length ? `${first.path.join(".")}: ${message}` : message;
}
