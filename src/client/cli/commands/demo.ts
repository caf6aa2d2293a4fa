import type { OutputOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { messageOf } from "../../../domain/fault.ts";
import type { SandboxKind } from "../../../domain/settings.ts";
import { packagePath } from "../../../host/paths.ts";
import { obtainEngine } from "../../../sandbox/docker/engine.ts";
import { hostToolchain } from "../../../sandbox/host/toolchain.ts";
import { type StartOptions, startRun } from "../../launch/start.ts";
import type { Action } from "../action.ts";
import { say } from "../terminal/say.ts";
import { runInTerminal } from "./run-in-terminal.ts";

const SCRIPTED = ["expert", "learner", "novice"];
/** Enough to expose the examples that pass their vectors and are wrong, and few enough for a short wait. */
const NEW_INPUTS = 30;

export const action: Action = async (_, flags) => {
  const options: StartOptions & OutputOptions = await resolveOptions(flags);
  const models = SCRIPTED.map((skill) => ({
    name: `scripted-${skill}`,
    provider: "replay",
    id: packagePath("examples/scripted", skill),
  }));
  options.differential ??= NEW_INPUTS;
  options.sandbox ??= await anySandbox();
  say("The replies are scripted: no model is called. Building, testing and scoring are real.");
  return runInTerminal(options, (observer) => startRun([packagePath("examples/corpus")], options, observer, models));
};

/** Only the demo may choose the host by itself: all the code that it runs came with this package. */
async function anySandbox(): Promise<SandboxKind> {
  try {
    await obtainEngine(say);
    return "docker";
  } catch (noEngine) {
    // With no toolchain either, getting Docker is the one thing to do.
    await hostToolchain().catch(() => Promise.reject(noEngine as Error));
    say(`${messageOf(noEngine).split(". ")[0]}, so the demo falls back to --sandbox host.`);
    return "host";
  }
}
