import { FORMATS } from "../../src/report/formats/index.ts";
import type { FullReport } from "../../src/report/report.ts";

const whole = (format: (fullReport: FullReport) => Iterable<string>) => (fullReport: FullReport) =>
  [...format(fullReport)].join("");

/** Each format but the page, as one string. */
export const TEXTS = {
  markdown: whole(FORMATS.markdown),
  json: whole(FORMATS.json),
  csv: whole(FORMATS.csv),
  junit: whole(FORMATS.junit),
};
