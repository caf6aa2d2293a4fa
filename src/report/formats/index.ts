import type { TranslationReport } from "../../domain/report.ts";
import { printable } from "../../domain/text/display.ts";
import { readFindings } from "../findings.ts";
import { renderHtml } from "../page/page.ts";
import type { FullReport } from "../report.ts";
import { renderCsv } from "./csv.ts";
import { renderJunit } from "./junit.ts";
import { MOST_FINDINGS, renderMarkdown } from "./markdown.ts";

/** Each gives its text in pieces, since a large report is longer than the longest string. */
export const FORMATS = {
  markdown: async (fullReport) =>
    chunked(renderMarkdown(fullReport.report, await readFindings(fullReport, MOST_FINDINGS))),
  json: ({ report }) => chunked(renderJson(report)),
  csv: ({ report }) => chunked(renderCsv(report)),
  html: async (fullReport) => [await renderHtml(fullReport)],
  junit: ({ report }) => chunked(renderJunit(report)),
} satisfies Record<string, (fullReport: FullReport) => Iterable<string> | Promise<Iterable<string>>>;

/** What `printable` escapes can only be inside a string here, where its escapes are JSON's own. */
export const asJson = (value: unknown): string => `${printable(JSON.stringify(value, null, 2))}\n`;

/** The same text as `asJson(report)`, whose last field is `results`. */
function* renderJson({ results, ...rest }: TranslationReport): Iterable<string> {
  yield asJson({ ...rest, results: [] }).replace(/]\n}\n$/, "");
  for (const [index, result] of results.entries()) {
    const indented = `\n${asJson(result).trimEnd()}`.replaceAll("\n", "\n    ");
    yield index > 0 ? `,${indented}` : indented;
  }
  yield results.length > 0 ? "\n  ]\n}\n" : "]\n}\n";
}

const CHUNK_LENGTH = 32_000;

/** Joins small pieces, so that each is worth a write. */
function* chunked(pieces: Iterable<string>): Iterable<string> {
  let chunk = "";
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}
