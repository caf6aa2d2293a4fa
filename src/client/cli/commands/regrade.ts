import type { OutputOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { draftRegrade, type RegradeOptions } from "../../../runs/regrade.ts";
import { findRun } from "../../../runs/run.ts";
import { type NewRunOptions, startDraft } from "../../launch/start.ts";
import type { Action } from "../action.ts";
import { runInTerminal } from "./run-in-terminal.ts";

export const action: Action = async ([given = ""], flags) => {
  const options: RegradeOptions & NewRunOptions & OutputOptions = await resolveOptions(flags);
  const draft = await draftRegrade(await findRun(given, options), options);
  return runInTerminal(options, (observer) => startDraft(draft, options, observer));
};
