import type { TranslationResult } from "../../src/domain/result.ts";
import { findingsOf } from "../../src/report/findings.ts";
import { renderMarkdown } from "../../src/report/formats/markdown.ts";
import { FORMATS } from "../../src/report/formats/index.ts";
import type { FullReport } from "../../src/report/report.ts";
import { verdictOfTrial } from "../../src/report/show/verdict.ts";

const whole = (format: (fullReport: FullReport) => Iterable<string>) => (fullReport: FullReport) =>
  [...format(fullReport)].join("");

/** What the results alone show, for a run that has no records. */
export const findingsIn = ({ results }: FullReport["report"]) =>
  results.flatMap((result) => findingsOf(result, []).slice(0, 1));

/** Each format but the page, as one string. */
export const TEXTS = {
  markdown: whole(({ report }) => renderMarkdown(report, findingsIn(report))),
  json: whole(FORMATS.json),
  csv: whole(FORMATS.csv),
  junit: whole(FORMATS.junit),
};

/** How `bench show` begins, as far as a result alone tells. */
export const shownVerdict = (result: TranslationResult): string =>
  verdictOfTrial({ result, attempts: [], findings: findingsOf(result, []) }, false)
    .filter(Boolean)
    .join("\n\n");
