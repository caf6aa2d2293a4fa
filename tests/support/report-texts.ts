import type { TranslationResult } from "../../src/domain/result.ts";
import { findingsOf } from "../../src/report/findings.ts";
import { FORMATS } from "../../src/report/formats/index.ts";
import type { FullReport } from "../../src/report/report.ts";
import { verdictOfTrial } from "../../src/report/show/verdict.ts";

const whole = (format: (fullReport: FullReport) => Iterable<string>) => (fullReport: FullReport) =>
  [...format(fullReport)].join("");

/** Each format but the page, as one string. */
export const TEXTS = {
  markdown: whole(FORMATS.markdown),
  json: whole(FORMATS.json),
  csv: whole(FORMATS.csv),
  junit: whole(FORMATS.junit),
};

/** How `bench show` begins, as far as a result alone tells. */
export const shownVerdict = (result: TranslationResult): string =>
  verdictOfTrial({ result, attempts: [], findings: findingsOf(result, []) }, false)
    .filter(Boolean)
    .join("\n\n");
