import { htmlOf } from "../page/page.ts";
import type { FullReport } from "../report.ts";
import { csvOf } from "./csv.ts";
import { jsonOf } from "./json.ts";
import { junitOf } from "./junit.ts";
import { markdownOf } from "./markdown.ts";
import { chunked, type Pieces } from "./pieces.ts";

export { asJson } from "./json.ts";

export const FORMATS = {
  markdown: ({ report }) => chunked(markdownOf(report)),
  json: ({ report }) => chunked(jsonOf(report)),
  csv: ({ report }) => chunked(csvOf(report)),
  html: async (fullReport) => [await htmlOf(fullReport)],
  junit: ({ report }) => chunked(junitOf(report)),
} satisfies Record<string, (fullReport: FullReport) => Pieces | Promise<Pieces>>;
