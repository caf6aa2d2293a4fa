import { csvOf } from "./csv.ts";
import { markdownOf } from "./markdown.ts";
import type { TranslationReport } from "./report.ts";

export const asJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

export const FORMATS = {
  markdown: markdownOf,
  json: asJson,
  csv: (report: TranslationReport) => csvOf(report.results),
};
