import { fenced, printable } from "../../domain/text/display.ts";
import type { Pieces } from "./pieces.ts";

export type Cell = string | number | null | undefined;

const WIDEST = 48;

/** A Markdown table, padded so that it reads as one in a terminal too. */
export function table(header: string[], rows: (readonly Cell[])[]): string {
  return [...tableInPieces(header, rows, (row) => row)].join("");
}

/** It holds no row. So each is made twice: once for the columns' widths, and once to be written. */
export function* tableInPieces<Item>(header: string[], items: Item[], rowOf: (item: Item) => readonly Cell[]): Pieces {
  const textsOf = (row: readonly Cell[]) =>
    row.map((cell) => (typeof cell === "string" ? plain(cell) : String(cell ?? "-")));
  let widths = header.map(() => 3);
  const widen = (texts: string[]) => {
    widths = widths.map((width, i) => Math.min(WIDEST, Math.max(width, texts[i]?.length ?? 0)));
  };
  widen(textsOf(header));
  for (const item of items) widen(textsOf(rowOf(item)));

  const line = (texts: string[]) => `| ${texts.map((text, i) => text.padEnd(widths[i] ?? 0)).join(" | ")} |`;
  yield `${line(textsOf(header))}\n${line(widths.map((width) => "-".repeat(width)))}`;
  for (const item of items) yield `\n${line(textsOf(rowOf(item)))}`;
}

/** A code block that shows the text as it is. */
export function block(text: string, language = "text"): string {
  return fenced(printable(text.replaceAll("\r\n", "\n")), language);
}

/** One line of Markdown that shows the text as it is. */
export function plain(text: string): string {
  return printable(text.replace(/\s+/g, " "))
    .replace(/[\\`*[\]|~]|(?<![a-z\d])_|_(?![a-z\d])|(?<=https?|ftp):(?=\/\/)|(?<=www)\./gi, "\\$&")
    .replace(/&(?=#?\w+;)/g, "&amp;")
    .replace(/<(?!\d)/g, "&lt;");
}
