import { printable } from "../terminal/printable.ts";
import { csvOf } from "./csv.ts";
import { htmlOf } from "./html/page.ts";
import { junitOf } from "./junit.ts";
import { markdownOf } from "./markdown.ts";
import type { Findings } from "./report.ts";

/** What `printable` escapes can only be inside a string here, where its escapes are JSON's own. */
export const asJson = (value: unknown): string => `${printable(JSON.stringify(value, null, 2))}\n`;

export const FORMATS = {
  markdown: ({ report }) => markdownOf(report),
  json: ({ report }) => asJson(report),
  csv: ({ report }) => csvOf(report),
  html: (findings) => htmlOf(findings),
  junit: ({ report }) => junitOf(report),
} satisfies Record<string, (findings: Findings) => string | Promise<string>>;
