/** What runs on a thread of threads.ts. It says that it is ready, and then answers each task. */
import { parentPort } from "node:worker_threads";
import { compilerErrors, parseWarnings } from "../build/rustc-diagnostics.ts";
import { withoutSilencers } from "../../domain/text/rust-text.ts";
import { fits, patternProblem } from "../regex/pattern.ts";
import { readExpandedCode } from "../shortcuts/expanded-code.ts";
import { compareReportedState, compareStream, onlyReportEntry } from "../vectors/comparisons.ts";
import { repeatsState } from "../vectors/state.ts";

/** What a thread can be asked to run, each under its function's own name. */
const TASKS = {
  compareReportedState,
  compareStream,
  compilerErrors,
  parseWarnings,
  fits,
  onlyReportEntry,
  patternProblem,
  readExpandedCode,
  repeatsState,
  withoutSilencers,
};
export type ThreadTask = (typeof TASKS)[keyof typeof TASKS];

parentPort?.on("message", ({ name, args }: { name: keyof typeof TASKS; args: unknown[] }) => {
  parentPort?.postMessage(Reflect.apply(TASKS[name], undefined, args));
});
parentPort?.postMessage("ready");
