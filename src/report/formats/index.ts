import { renderHtml } from "../page/page.ts";
import type { FullReport } from "../report.ts";
import { renderCsv } from "./csv.ts";
import { renderJson } from "./json.ts";
import { renderJunit } from "./junit.ts";
import { renderMarkdown } from "./markdown.ts";
import { chunked, type Pieces } from "./pieces.ts";

export { asJson } from "./json.ts";

export const FORMATS = {
  markdown: ({ report }) => chunked(renderMarkdown(report)),
  json: ({ report }) => chunked(renderJson(report)),
  csv: ({ report }) => chunked(renderCsv(report)),
  html: async (fullReport) => [await renderHtml(fullReport)],
  junit: ({ report }) => chunked(renderJunit(report)),
} satisfies Record<string, (fullReport: FullReport) => Pieces | Promise<Pieces>>;
