/** How data goes into the page. browser/unpack.ts takes it out. */
import { deflateRawSync } from "node:zlib";
import { printable } from "../../domain/text/display.ts";

/**
 * Deflated JSON in base64, which no text can break out of. Control characters are spelt out, so that they can
 * neither hide a difference nor reverse the words around them.
 */
export function deflateToBase64(value: unknown): string {
  const json = JSON.stringify(value, (_, member: unknown) => (typeof member === "string" ? printable(member) : member));
  return deflateRawSync(json).toString("base64");
}

export function* slices<T>(items: T[], size: number): Iterable<T[]> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}
