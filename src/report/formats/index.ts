import { printable } from "../../domain/text/printable.ts";
import { htmlOf } from "../page/page.ts";
import type { FullReport } from "../report.ts";
import { csvOf } from "./csv.ts";
import { junitOf } from "./junit.ts";
import { markdownOf } from "./markdown.ts";

/** What `printable` escapes can only be inside a string here, where its escapes are JSON's own. */
export const asJson = (value: unknown): string => `${printable(JSON.stringify(value, null, 2))}\n`;

export const FORMATS = {
  markdown: ({ report }) => markdownOf(report),
  json: ({ report }) => asJson(report),
  csv: ({ report }) => csvOf(report),
  html: (fullReport) => htmlOf(fullReport),
  junit: ({ report }) => junitOf(report),
} satisfies Record<string, (fullReport: FullReport) => string | Promise<string>>;
