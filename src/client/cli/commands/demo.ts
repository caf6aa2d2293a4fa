import type { OutputOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import type { SandboxKind } from "../../../domain/settings.ts";
import { packagePath } from "../../../host/paths.ts";
import { findPrograms } from "../../../runs/draft.ts";
import { obtainEngine } from "../../../sandbox/docker/engine.ts";
import { hostToolchain } from "../../../sandbox/host/toolchain.ts";
import type { Observer } from "../../launch/observer.ts";
import { type StartOptions, startRun } from "../../launch/start.ts";
import type { Action } from "../action.ts";
import { say } from "../terminal/say.ts";
import { runInTerminal } from "./run-in-terminal.ts";

const SCRIPTED = ["expert", "learner", "novice"];
/** Enough to expose the examples that pass their vectors and are wrong, and few enough for a short wait. */
const NEW_INPUTS = 30;

/** `folder` holds a `corpus/`, and the replies in `scripted/`. */
interface Examples {
  folder: string;
  settings: Partial<StartOptions>;
}

const ONE_FILE: Examples = { folder: "examples", settings: {} };
const PROJECTS: Examples = { folder: "examples/projects", settings: { project: true, crates: ["adler2@2"] } };

export const action: Action = async (_, flags) => {
  const options: StartOptions & OutputOptions = await resolveOptions(flags);
  options.differential ??= NEW_INPUTS;
  options.sandbox ??= await anySandbox();
  say("The replies are scripted: no model is called. Building, testing and scoring are real.");
  const [hasOneFile, hasProject] = await Promise.all([hasMatch(ONE_FILE, options), hasMatch(PROJECTS, options)]);
  const status = await runInTerminal(options, launchOf(hasProject && !hasOneFile ? PROJECTS : ONE_FILE, options));
  return status === 0 && hasOneFile && hasProject ? showProject(options) : status;
};

/** Projects are not ranked with single files, so this is a second run. Standard output keeps to one report. */
async function showProject(options: StartOptions & OutputOptions): Promise<number> {
  say("\nNext, a translation of several modules with a crate (--project --crates adler2@2), as a run of its own.");
  try {
    const output = { ...options, report: undefined, printsReport: false };
    return await runInTerminal(output, launchOf(PROJECTS, { ...options, differential: 0 }));
  } catch (error) {
    // Its crate is all that the demo needs a network for.
    if (!(error instanceof UsageError)) throw error;
    say(`That example is left out. ${error.message}`);
    return 0;
  }
}

function launchOf({ folder, settings }: Examples, options: StartOptions) {
  const models = SCRIPTED.map((skill) => ({
    name: `scripted-${skill}`,
    provider: "replay",
    id: packagePath(folder, "scripted", skill),
  }));
  return (observer: Observer) =>
    startRun([packagePath(folder, "corpus")], { ...options, ...settings }, observer, models);
}

async function hasMatch({ folder }: Examples, { match }: StartOptions): Promise<boolean> {
  const programs = await findPrograms([packagePath(folder, "corpus")], { match }).catch(() => []);
  return programs.length > 0;
}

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
