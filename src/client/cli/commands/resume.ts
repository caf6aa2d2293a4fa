import type { OutputOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { findRun, type Places } from "../../../runs/run.ts";
import type { LaunchOptions } from "../../launch/launcher.ts";
import { resumeRun } from "../../launch/start.ts";
import type { Action } from "../action.ts";
import { runInTerminal } from "./run-in-terminal.ts";

type ResumeOptions = Places & LaunchOptions & OutputOptions;

export const action: Action = async ([given = ""], flags) => {
  const options: ResumeOptions = await resolveOptions(flags);
  const run = await findRun(given, options);
  return runInTerminal(options, (observer) => resumeRun(run, options, observer));
};
