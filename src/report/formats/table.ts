import { fenced } from "../../domain/text/markdown.ts";
import { printable } from "../../domain/text/printable.ts";

export type Cell = string | number | null | undefined;

const WIDEST = 48;

/** A Markdown table, padded so that it reads as one in a terminal too. */
export function table(header: string[], rows: (readonly Cell[])[]): string {
  const cells = [header, ...rows].map((row) => row.map((cell) => plain(String(cell ?? "-"))));
  const widths = header.map((_, i) =>
    Math.min(
      WIDEST,
      cells.reduce((most, row) => Math.max(most, row[i]?.length ?? 0), 3),
    ),
  );
  const line = (row: string[]) => `| ${row.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join(" | ")} |`;
  const [top = [], ...body] = cells;
  return [top, widths.map((width) => "-".repeat(width)), ...body].map(line).join("\n");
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
