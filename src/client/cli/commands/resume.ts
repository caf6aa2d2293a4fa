import { resolveOptions } from "../../../config/resolve-options.ts";
import { findRun } from "../../../runs/run.ts";
import { withConductor } from "../../launch/conductor.ts";
import type { Action } from "../cli.ts";
import { conductAtTerminal } from "./at-terminal.ts";

export const action: Action = async ([given = ""], flags) => {
  const options = await resolveOptions(flags);
  const run = await findRun(given, options);
  return conductAtTerminal(options, (observer) =>
    withConductor(options, observer, (conductor) => conductor.conduct(run)),
  );
};
