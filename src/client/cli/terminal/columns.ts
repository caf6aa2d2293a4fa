import { isatty } from "node:tty";
import picocolors from "picocolors";
import { printable } from "../../../domain/text/display.ts";

// Not `isTTY`: that is undefined on a pipe, and picocolors then guesses, and colours every log in CI.
export const isLive = (): boolean => isatty(process.stderr.fd) && process.env.TERM !== "dumb";

export const paint = picocolors.createColors(isLive() && !process.env.NO_COLOR);

/** Text from anywhere, made safe to print as one line. */
export const oneLine = (text: string): string => printable(text).replace(/\s/g, " ");

/** Prose from anywhere, broken between words at the terminal's width. In a log it stays one line. */
export function wrap(text: string): string {
  const width = process.stderr.columns;
  if (!width) return oneLine(text);
  return oneLine(text)
    .replace(new RegExp(`(.{1,${width}})(?: |$)`, "g"), "$1\n")
    .trimEnd();
}

export interface Column<Row> {
  title: string;
  text: (row: Row) => string;
  /** In place of `text`, when the terminal is narrow. */
  brief?: (row: Row) => string;
  left?: boolean;
  style?: (text: string, row: Row) => string;
  /** The higher it is, the sooner the column goes when the terminal is narrow. */
  spare?: number;
}

/**
 * Aligned text with no rules, cut down to the terminal's width. The gaps give way first, then the long form of the
 * cells, then the spare columns, and last the first left-aligned column.
 */
export function columns<Row>(all: Column<Row>[], rows: Row[]): string {
  const width = process.stderr.columns || Infinity;
  const fill = (column: Column<Row>, text: Column<Row>["text"]) => {
    const cells = rows.map((row) => oneLine(text(row)));
    return { ...column, cells, width: Math.max(column.title.length, ...cells.map(({ length }) => length)) };
  };
  let shown = all.map((column) => fill(column, column.text));
  let gap = "  ";
  const excess = () => shown.reduce((total, column) => total + column.width + gap.length, -gap.length) - width;
  if (excess() > 0) gap = " ";
  for (const [index, column] of all.entries())
    if (column.brief && excess() > 0) shown[index] = fill(column, column.brief);
  while (excess() > 0 && shown.some(({ spare }) => spare)) {
    const sparest = Math.max(...shown.map(({ spare = 0 }) => spare));
    shown = shown.filter(({ spare }) => spare !== sparest);
  }
  const name = shown.find(({ left }) => left);
  if (name && excess() > 0) name.width = Math.max(8, name.width - excess());

  const fit = (text: string, column: (typeof shown)[number]) => {
    if (text.length > column.width) return `…${text.slice(1 - column.width)}`;
    return column.left ? text.padEnd(column.width) : text.padStart(column.width);
  };
  const lines = rows.map((row, index) =>
    shown.map((column) => (column.style ?? String)(fit(column.cells[index] ?? "", column), row)).join(gap),
  );
  const header = paint.dim(shown.map((column) => fit(column.title, column)).join(gap));
  return [header, ...lines].map((line) => line.trimEnd()).join("\n");
}
