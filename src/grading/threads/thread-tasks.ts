import { compilerErrors, findingsOf } from "../build/diagnostics.ts";
import { withoutSilencers } from "../metrics/silencers.ts";
import { fits, patternProblem } from "../regex/pattern.ts";
import { readExpandedCode } from "../shortcuts/expanded-code.ts";
import { onlyReportEntry } from "../vectors/cando-report.ts";
import { compareReportedState, compareStream, repeatsState } from "../vectors/comparisons.ts";

/** What a thread can be asked to run, each under its function's own name. */
export const TASKS = {
  compareReportedState,
  compareStream,
  compilerErrors,
  findingsOf,
  fits,
  onlyReportEntry,
  patternProblem,
  readExpandedCode,
  repeatsState,
  withoutSilencers,
};
export type Task = (typeof TASKS)[keyof typeof TASKS];
