import { whyForbidden } from "../../domain/forbidden.ts";
import { onlyReportEntry } from "./cando-protocols.ts";
import { findingsOf, withoutSilencers } from "./clippy.ts";
import { compareReportedState, compareStream, repeatsState } from "./comparisons.ts";
import { fits, patternProblem } from "./pattern.ts";
import { compilerErrors } from "./rustc.ts";

/** What a thread can be asked to run, each under its function's own name. */
export const TASKS = {
  compareReportedState,
  compareStream,
  compilerErrors,
  findingsOf,
  fits,
  onlyReportEntry,
  patternProblem,
  repeatsState,
  whyForbidden,
  withoutSilencers,
};
export type Task = (typeof TASKS)[keyof typeof TASKS];
