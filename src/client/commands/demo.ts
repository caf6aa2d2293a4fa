import { packagePath } from "../../activities/machine.ts";
import type { Action } from "../cli.ts";
import { resolveOptions } from "../resolve-options.ts";
import { startRun } from "../run/start.ts";
import { say } from "../terminal/printable.ts";
import { conductAtTerminal } from "./at-terminal.ts";

const SCRIPTED = ["expert", "learner", "novice"];

export const action: Action = async (_, flags) => {
  const options = await resolveOptions(flags);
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
