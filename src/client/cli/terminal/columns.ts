import { isatty } from "node:tty";
import picocolors from "picocolors";
import { printable } from "../../../domain/text/display.ts";

// Not `isTTY`: that is undefined on a pipe, and picocolors then guesses, and colours every log in CI.
export const isLive = (): boolean => isatty(process.stderr.fd) && process.env.TERM !== "dumb";

export const paint = picocolors.createColors(isLive() && !process.env.NO_COLOR);

/** Text from anywhere, made safe to print as one line. */
export const oneLine = (text: string): string => printable(text).replace(/\s/g, " ");

export interface Column<Row> {
  title: string;
  text: (row: Row) => string;
  left?: boolean;
  style?: (text: string, row: Row) => string;
  /** The higher it is, the sooner the column goes when the terminal is narrow. */
  spare?: number;
}

/** Aligned text with no rules, cut down to the terminal's width. The first left-aligned column gives way last. */
export function columns<Row>(all: Column<Row>[], rows: Row[]): string {
  const width = process.stderr.columns || Infinity;
  let shown = all.map((column) => {
    const cells = rows.map((row) => oneLine(column.text(row)));
    return { ...column, cells, width: Math.max(column.title.length, ...cells.map(({ length }) => length)) };
  });
  const excess = () => shown.reduce((total, column) => total + column.width + 2, -2) - width;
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
    shown.map((column) => (column.style ?? String)(fit(column.cells[index] ?? "", column), row)).join("  "),
  );
  const header = paint.dim(shown.map((column) => fit(column.title, column)).join("  "));
  return [header, ...lines].map((line) => line.trimEnd()).join("\n");
}
