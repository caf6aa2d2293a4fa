/** What the Markdown report is put together from. Whatever is empty is left out. */
import { type Column, filledColumns } from "../words/columns.ts";
import { plain, tableInPieces } from "./table.ts";

/** Its titles decide which terms are explained. */
interface Table {
  titles: string[];
  pieces: Iterable<string>;
}

/** A string is Markdown already. */
export type Part = string | Table | undefined | false;
export type Section = [title: string, ...parts: Part[]];

/** Without its empty columns. Nothing, if only the one that names the rows is left. */
export function tableOf<Row>(all: Column<Row>[], rows: Row[]): Table | undefined {
  const columns = filledColumns(all, rows);
  if (columns.length < 2) return undefined;
  return { titles: columns.map(({ title }) => title), pieces: tableInPieces(columns, rows) };
}

/** A line may begin with a stranger's name, which must not open a heading, a quotation or a list of its own. */
export const bullets = (lines: string[]): string =>
  lines
    .map((line) => `- ${plain(line).replace(/^ ?([#>+-]|\d+[.)])/, (start) => start.replace(/.$/, "\\$&"))}`)
    .join("\n");
