import type { Action } from "../cli.ts";
import { resolveOptions } from "../resolve-options.ts";
import { withConductor } from "../run/conductor.ts";
import { findRun } from "../run/run.ts";
import { conductAtTerminal } from "./at-terminal.ts";

export const action: Action = async ([given = ""], flags) => {
  const options = await resolveOptions(flags);
  const run = await findRun(given, options);
  return conductAtTerminal(options, (observer) =>
    withConductor(options, observer, (conductor) => conductor.conduct(run)),
  );
};
