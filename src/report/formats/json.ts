import type { TranslationReport } from "../../domain/report.ts";
import { printable } from "../../domain/text/display.ts";
import { type Pieces, slices } from "./pieces.ts";

/** What `printable` escapes can only be inside a string here, where its escapes are JSON's own. */
export const asJson = (value: unknown): string => `${printable(JSON.stringify(value, null, 2))}\n`;

const OPENING = '{\n  "results": [';
const CLOSING = "\n  ]\n}\n";

/** The same text as `asJson(report)`, whose last field is `results`. */
export function* jsonOf({ results, ...rest }: TranslationReport): Pieces {
  const withNoResults = asJson({ ...rest, results: [] });
  if (results.length === 0) {
    yield withNoResults;
    return;
  }
  let before = withNoResults.slice(0, withNoResults.lastIndexOf("]"));
  for (const some of slices(results, 20)) {
    yield before + asJson({ results: some }).slice(OPENING.length, -CLOSING.length);
    before = ",";
  }
  yield CLOSING;
}
