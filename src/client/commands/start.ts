import type { Action } from "../cli.ts";
import { Options, parseFlags } from "../options.ts";
import { startRun } from "../run/start.ts";
import { conductAtTerminal } from "./at-terminal.ts";

export const action: Action = (paths, flags) => {
  const options = parseFlags(Options, flags);
  return conductAtTerminal(options, (observer) => startRun(paths, options, observer));
};
