import { packagePath } from "../../activities/machine.ts";
import type { Action } from "../cli.ts";
import { Options, parseFlags } from "../options.ts";
import { startRun } from "../run/start.ts";
import { say } from "../terminal/printable.ts";
import { conductAtTerminal } from "./at-terminal.ts";

const SCRIPTED = ["expert", "learner", "novice"];

export const action: Action = (_, flags) => {
  const options = parseFlags(Options, flags);
  const models = SCRIPTED.map((skill) => ({
    name: `scripted-${skill}`,
    provider: "replay",
    id: packagePath("examples/scripted", skill),
  }));
  say("The replies are scripted: no model is called. Building, testing and scoring are real.");
  return conductAtTerminal(options, (observer) =>
    startRun([packagePath("examples/corpus")], options, observer, models),
  );
};
