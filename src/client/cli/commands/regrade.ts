import { resolveOptions } from "../../../config/resolve-options.ts";
import { draftRegrade } from "../../../runs/regrade.ts";
import { findRun } from "../../../runs/run.ts";
import { startDraft } from "../../launch/start.ts";
import type { Action } from "../cli.ts";
import { conductAtTerminal } from "./at-terminal.ts";

export const action: Action = async ([given = ""], flags) => {
  const options = await resolveOptions(flags);
  const draft = await draftRegrade(await findRun(given, options), options);
  return conductAtTerminal(options, (observer) => startDraft(draft, options, observer));
};
