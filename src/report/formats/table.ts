import { fenced, printable } from "../../domain/text/display.ts";
import type { Cell, Column } from "../words/columns.ts";

const WIDEST = 48;

/** A Markdown table, padded so that it reads as one in a terminal too. */
export function table(header: string[], rows: (readonly Cell[])[]): string {
  const columns = header.map((title, index) => ({ title, cell: (row: readonly Cell[]) => row[index] }));
  return columnTable(columns, rows);
}

export const columnTable = <Row>(columns: Column<Row>[], rows: Row[]): string =>
  [...tableInPieces(columns, rows)].join("");

/** It holds no line. So each is made twice: once for the columns' widths, and once to be written. */
export function* tableInPieces<Row>(columns: Column<Row>[], rows: Row[]): Iterable<string> {
  const toText = (cell: Cell) => (typeof cell === "string" ? plain(cell) : String(cell ?? "-"));
  const widths = columns.map(({ title, cell }) => {
    const widest = rows.reduce((most, row) => Math.max(most, toText(cell(row)).length), toText(title).length);
    return Math.min(WIDEST, Math.max(3, widest));
  });
  const line = (texts: string[]) => `| ${texts.map((text, i) => text.padEnd(widths[i] ?? 0)).join(" | ")} |`;
  yield `${line(columns.map(({ title }) => toText(title)))}\n${line(widths.map((width) => "-".repeat(width)))}`;
  for (const row of rows) yield `\n${line(columns.map(({ cell }) => toText(cell(row))))}`;
}

/** A code block that shows the text as it is. */
export function block(text: string, language = "text"): string {
  return fenced(printable(text.replaceAll("\r\n", "\n")), language);
}

/** One line of Markdown that shows the text as it is. */
export function plain(text: string): string {
  return printable(text.replace(/\s+/g, (run) => (/[^ ]/.test(run) ? " " : run)))
    .replace(/[\\`*[\]|~]|(?<![a-z\d])_|_(?![a-z\d])|(?<=https?|ftp):(?=\/\/)|(?<=www)\./gi, "\\$&")
    .replace(/&(?=#?\w+;)/g, "&amp;")
    .replace(/<(?!\d)/g, "&lt;");
}
