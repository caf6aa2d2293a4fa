import type { Action } from "../cli.ts";
import { resolveOptions } from "../resolve-options.ts";
import { draftRegrade } from "../run/regrade.ts";
import { findRun } from "../run/run.ts";
import { startDraft } from "../run/start.ts";
import { conductAtTerminal } from "./at-terminal.ts";

export const action: Action = async ([given = ""], flags) => {
  const options = await resolveOptions(flags);
  const draft = await draftRegrade(await findRun(given, options), options);
  return conductAtTerminal(options, (observer) => startDraft(draft, options, observer));
};
