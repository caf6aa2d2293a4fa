/** `bench demo`: the bundled examples, with scripted replies. */
import { join } from "node:path";
import { addProgram } from "../../../add/add-program.ts";
import { addOptions } from "../../../add/options.ts";
import { findPrograms as findProgramsToAdd, findSources } from "../../../add/sources/find-programs.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { toSettings } from "../../../config/run-settings.ts";
import type { Model } from "../../../domain/calls/model.ts";
import type { RunEvent } from "../../../domain/events.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { isJudged } from "../../../domain/result.ts";
import type { SandboxKind } from "../../../domain/settings.ts";
import { inScratchFolder, packagePath } from "../../../host/paths.ts";
import { findPrograms } from "../../../runs/draft.ts";
import { DEFAULT_SANDBOX, loadBackend } from "../../../sandbox/backends.ts";
import type { Observer } from "../../launch/observer.ts";
import { type StartOptions, startRun } from "../../launch/start.ts";
import type { Action } from "../flags.ts";
import { withScriptedAgent } from "../scripted-agent.ts";
import { isLive } from "../terminal/columns.ts";
import { benchCommand } from "../terminal/next-commands.ts";
import { INTERRUPTED, say } from "../terminal/terminal.ts";
import { runInTerminal, type TerminalOptions } from "./launch.ts";
import { withGrader } from "./with-grader.ts";

/** Enough to expose the examples that pass their vectors and are wrong, and few enough for a short wait. */
const NEW_INPUTS = 30;

type DemoOptions = StartOptions & TerminalOptions;

/** `folder` holds the replies in `scripted/`, and a `corpus/` unless the demo makes one. */
interface Examples {
  folder: string;
  scripted: string[];
  settings: Partial<StartOptions>;
  corpus?: string;
  /** All that it prints is to fit one screen. */
  isBrief?: boolean;
  /** The one program that the scripted agent has turns for, and what it does there. */
  agent?: { program: string; does: string };
}

const SKILLS = ["expert", "learner", "novice"];
const ONE_FILE: Examples = { folder: "examples", scripted: [...SKILLS, "lookup-table"], settings: {} };
/** These three put the four in order, with a repair, a failure, unsafe code and passes that are wrong. */
const SHORT_DEMO: Examples = { ...ONE_FILE, settings: { match: "/(checksum|brackets|expand_tabs)$" }, isBrief: true };
const PROJECTS: Examples = {
  folder: "examples/projects",
  scripted: SKILLS,
  settings: { project: true, crates: ["adler2@2"] },
  agent: { program: "line_sums", does: "meets a compiler error and repairs it" },
};
const LIBRARY_NAME = "tally";
const LIBRARY: Examples = {
  folder: "examples/tally",
  scripted: ["learner", "novice"],
  settings: { project: true },
  agent: { program: LIBRARY_NAME, does: "builds the C library and compares its symbols with the port's" },
};

export const action: Action = async (_, flags) => {
  const options: DemoOptions = await resolveOptions(flags);
  options.differential ??= NEW_INPUTS;
  options.sandbox ??= await anySandbox();
  options.printsReport = flags.format !== undefined;
  if (flags.all || options.match !== undefined) return runAllMatching(options);
  say("Four scripted models translate three C programs. Building and testing are real.");
  const status = await runExamples(SHORT_DEMO, options);
  if (status === 0) say(`Every example, with an agent: ${benchCommand()} demo --all`);
  return status;
};

async function runAllMatching(options: DemoOptions): Promise<number> {
  say("The replies are scripted: no model is called. Building, testing and scoring are real.");
  const [hasOneFile, hasProject] = await Promise.all([hasMatch(ONE_FILE, options), hasMatch(PROJECTS, options)]);
  const hasLibrary = new RegExp(options.match ?? "").test(LIBRARY_NAME);
  if (hasProject && !hasOneFile && !hasLibrary) return runExamples(PROJECTS, options);
  const projectStatus = hasProject ? await showProject(options) : 0;
  if (projectStatus === INTERRUPTED) return projectStatus;
  if (hasLibrary && !hasOneFile) return (await showLibrary(options)) || projectStatus;
  const libraryStatus = hasLibrary ? await showLibrary(withoutReport(options)) : 0;
  if (libraryStatus === INTERRUPTED) return libraryStatus;
  if (hasProject || hasLibrary) say("\nNow the benchmark itself, on single files.");
  return (await runExamples(ONE_FILE, options)) || projectStatus || libraryStatus;
}

/** Projects are not ranked with single files, so each is a run of its own. Standard output keeps to one report. */
const withoutReport = (options: DemoOptions): DemoOptions => ({ ...options, report: undefined, printsReport: false });

async function showProject(options: DemoOptions): Promise<number> {
  say("\nFirst, a translation of several modules with a crate (--project --crates adler2@2), as a run of its own.");
  try {
    return await runExamples(PROJECTS, { ...withoutReport(options), differential: 0, rankBy: "pass" });
  } catch (error) {
    // Its crate is all that the demo needs a network for.
    if (!(error instanceof UsageError)) throw error;
    say(`That example is left out. ${error.message}`);
    return 0;
  }
}

/** The run stores the program, so the corpus is not kept. */
function showLibrary(options: DemoOptions): Promise<number> {
  say("\nA C library as it is shipped (bench add), whose ports take its place under its own tests and fuzz target.");
  return inScratchFolder(async (folder) => {
    const corpus = join(folder, "libraries");
    const status = await addLibrary(corpus, options);
    return status === 0 ? runExamples({ ...LIBRARY, corpus }, options) : status;
  });
}

/** No vectors are grown, so that a wrong port passes them and is left for the new inputs to find. */
function addLibrary(corpus: string, common: DemoOptions): Promise<number> {
  const options = addOptions({ to: corpus, name: LIBRARY_NAME, grow: 0 });
  const found = findSources([packagePath(LIBRARY.folder, "c")], options);
  return withGrader(common, toSettings(common), async (grader) => {
    for (const source of await findProgramsToAdd(grader, found, options.name)) {
      const added = await addProgram(source, { grader, options, samples: [], packages: [] });
      if (added.status === "added") continue;
      say(`That example is left out. ${added.reason}`);
      return 1;
    }
    return 0;
  });
}

async function runExamples(examples: Examples, options: DemoOptions): Promise<number> {
  const { folder, agent } = examples;
  if (!agent) return runContestants(examples, options);
  if (!(await loadBackend(options.sandbox)).runsAnyAgent) {
    say("The scripted agent is left out, as this sandbox may not be able to confine it.");
    return runContestants(examples, options);
  }
  say(`An agent takes part: it works in the sandbox with a shell, ${agent.does}.`);
  return withScriptedAgent(packagePath(folder, "scripted/agent", agent.program), async (model) => {
    const status = await runContestants(examples, options, [model]);
    if (status === 0)
      say(`To see the agent's steps: ${benchCommand()} show RUN ${agent.program} --model ${model.name} --steps`);
    return status;
  });
}

function runContestants(examples: Examples, options: DemoOptions, agents: Model[] = []) {
  const { folder, scripted, settings, isBrief, corpus = packagePath(folder, "corpus") } = examples;
  const models = scripted.map((script): Model => ({
    kind: "replay",
    name: `scripted-${script}`,
    provider: "replay",
    id: packagePath(folder, "scripted", script),
  }));
  const contestants = [...models, ...agents];
  return runInTerminal(options, (observer) =>
    startRun([corpus], { ...options, ...settings }, isBrief ? withoutTrialLines(observer) : observer, contestants),
  );
}

/** Where there is no table that redraws itself, a line for each trial would push the answer off the screen. */
function withoutTrialLines(observer: Observer): Observer {
  if (isLive()) return observer;
  const isRoutine = (event: RunEvent) => event.type === "trial_ended" && isJudged(event.result);
  return { ...observer, onEvent: (event) => void (isRoutine(event) || observer.onEvent(event)) };
}

async function hasMatch({ folder }: Examples, { match }: StartOptions): Promise<boolean> {
  const programs = await findPrograms([packagePath(folder, "corpus")], { match }).catch(() => []);
  return programs.length > 0;
}

/** Only the demo may choose the host by itself: all the code that it runs came with this package. */
async function anySandbox(): Promise<SandboxKind> {
  try {
    await (await loadBackend(DEFAULT_SANDBOX)).prepare?.(say);
    return DEFAULT_SANDBOX;
  } catch (noEngine) {
    // With no toolchain either, getting Docker is the one thing to do.
    await (await loadBackend("host")).prepare?.(say).catch(() => Promise.reject(noEngine as Error));
    say(`${messageOf(noEngine).split(". ")[0]}, so the demo falls back to --sandbox host.`);
    return "host";
  }
}
