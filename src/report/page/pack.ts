import { deflateRawSync } from "node:zlib";
import { printable } from "../../domain/text/printable.ts";

/**
 * Deflated JSON in base64, which no text can break out of. Control characters are spelt out, so that they can
 * neither hide a difference nor reverse the words around them.
 */
export function packed(value: unknown): string {
  const json = JSON.stringify(value, (_, member: unknown) => (typeof member === "string" ? printable(member) : member));
  return deflateRawSync(json).toString("base64");
}
