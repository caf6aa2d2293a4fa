import type { TranslationReport } from "../../domain/report.ts";
import { printable } from "../../domain/text/display.ts";
import type { Pieces } from "./pieces.ts";

/** What `printable` escapes can only be inside a string here, where its escapes are JSON's own. */
export const asJson = (value: unknown): string => `${printable(JSON.stringify(value, null, 2))}\n`;

/** The same text as `asJson(report)`, whose last field is `results`. */
export function* renderJson({ results, ...rest }: TranslationReport): Pieces {
  yield asJson({ ...rest, results: [] }).replace(/]\n}\n$/, "");
  for (const [index, result] of results.entries()) {
    const indented = `\n${asJson(result).trimEnd()}`.replaceAll("\n", "\n    ");
    yield index > 0 ? `,${indented}` : indented;
  }
  yield results.length > 0 ? "\n  ]\n}\n" : "]\n}\n";
}
