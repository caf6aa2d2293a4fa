/** Builds a project as its authors do, and writes its files and its recipe into the draft. */
import { basename, dirname, relative } from "node:path";
import { isSecret } from "../../corpus/build-file.ts";
import { toSnapshotFile } from "../../corpus/snapshot.ts";
import { DRIVER } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { ProjectSystem } from "../../domain/recipe.ts";
import type { BuildPlan } from "../../grading/build/project/build-systems.ts";
import { BuildFailed, type BuiltProject } from "../../grading/build/project/built-project.ts";
import { buildToolOrLibrary } from "../../grading/build/library/built-library.ts";
import { NoClients } from "../../grading/build/library/note-library.ts";
import { isPackaging } from "../../grading/build/library/unbuilt-clients.ts";
import type { Grader, OwnBox } from "../../grading/grader.ts";
import { captureOutput } from "../../grading/tool.ts";
import { findTools, mayAutoreconfHelp } from "./build-plans.ts";
import { isTest } from "../samples/client-samples.ts";
import type { DraftProgram } from "../draft-program.ts";
import { keepLibrary, keepRecipe } from "./keep-recipe.ts";
import type { AddOptions } from "../options.ts";
import { mayTestsRunClients, type TestedLibrary, testLibrary } from "../recording/client-tests.ts";
import { type RecordedTests, recordTests } from "../recording/project-tests.ts";
import type { ProgramToAdd } from "../sources/find-programs.ts";
import type { SourceFile } from "../sources/user-files.ts";

interface BuildRequest {
  grader: Grader;
  options: AddOptions;
  packages: string[];
  /** Tells the user of a step. */
  begin: (step: string) => void;
}

/** A whole project takes longer than its program alone, and is built only this once. */
const TIME_FOR_A_PROJECT = 4;

const SYSTEM_NAMES: Record<ProjectSystem, string> = {
  configure: "its configure script",
  cmake: "CMake",
  make: "make",
  meson: "Meson",
  autoreconf: "autoreconf",
  command: "--build",
};

export type BuiltSource = { built: BuiltProject; tests?: RecordedTests } | TestedLibrary;

/** It runs the project's tests too, in the box that has the build system's tools. Nothing for C with no build. */
export async function buildSource(
  draft: DraftProgram,
  source: ProgramToAdd,
  request: BuildRequest,
): Promise<BuiltSource | undefined> {
  const { name, root, project, cflags } = source;
  const { grader, options, packages } = request;
  const settings = { cflags, binary: options.binary, exactStderr: options.exactStderr, packages };
  draft.writeSource(source);
  draft.writeBuild(settings);
  if (!project) return undefined;

  const files = [...source.files, ...project.hiddenFiles].map((file) => toProjectFile(root, file));
  const c = { ...settings, files, variables: draft.readPresetVariables(), outerFiles: [] };
  const wanted = {
    binary: options.binary,
    usualName: DRIVER,
    names: [name, basename(root)],
    makes: "executable" as const,
  };
  const build = { name, c, layout: project, wanted };
  const testOf = ({ testCommand }: { testCommand?: string }) => {
    const command = options.test ?? testCommand;
    if (!command) return undefined;
    request.begin(`running its tests with \`${command}\``);
    return { command, timeoutSecs: grader.caps.buildTimeoutSecs };
  };
  const made = await tryPlans(project.plans, request, files, async (box, plan) => {
    const built = await buildToolOrLibrary(box, { ...build, plan }, source.dropIn && { name: options.library });
    if (!("library" in built)) {
      const test = testOf(built);
      return { built, tests: test && (await recordTests(box, built, source, test)) };
    }
    const test = options.test !== undefined || mayTestsRunClients(built) ? testOf(built) : undefined;
    const drivers = (source.dropIn?.drivers ?? []).map((file) => toProjectFile(dirname(file.location), file));
    return testLibrary(box, built, source, drivers, test);
  });

  const noted = "library" in made ? made.recipe : made.built.recipe;
  const recipe = { ...noted, inputs: noted.inputs.filter((path) => !isSecret(path)) };
  const ofClients = "library" in made ? made.clientsRecipe.sources : [];
  const needed = new Set([...recipe.sources, ...recipe.inputs, ...ofClients]);
  draft.writeSource({
    root,
    files: project.hiddenFiles.filter(({ location }) => needed.has(relative(root, location))),
  });
  if ("library" in made) return keepLibrary(draft, grader, settings, { ...made, recipe });
  await keepRecipe(draft, grader, settings, recipe, made.built.standalone);
  return made;
}

function toProjectFile(root: string, { location, bytes, executable }: SourceFile): File {
  const file = toSnapshotFile(relative(root, location), bytes);
  return executable ? { ...file, executable } : file;
}

/** Whether a library has test sources that this build never compiled. Another build system may know how to run them. */
function lacksItsTests(made: BuiltSource): boolean {
  if (!("library" in made) || made.tests?.inputs.length) return false;
  const isUnbuilt = ({ origin }: { origin: string }) => origin === "unbuilt";
  return made.clients.every(isUnbuilt) && made.clients.some(({ shown }) => isTest(shown) && !isPackaging(shown));
}

async function tryPlans(
  plans: BuildPlan[],
  request: BuildRequest,
  files: File[],
  build: (box: OwnBox, plan: BuildPlan) => Promise<BuiltSource>,
): Promise<BuiltSource> {
  const failures = new Map<ProjectSystem, BuildFailed>();
  let noClients: NoClients | undefined;
  let lesser: BuiltSource | undefined;
  for (const plan of plans) {
    if (plan.system === "autoreconf" && (noClients ?? lesser) && plans.some(({ system }) => system === "configure"))
      continue;
    const configured = failures.get("configure");
    if (plan.system === "autoreconf" && configured && !mayAutoreconfHelp(configured.log)) continue;
    request.begin(`building it with ${SYSTEM_NAMES[plan.system]}`);
    const grader = await withTools(request, findTools(plan, files));
    try {
      const made = await grader.withOwnBox((box) => build(box, plan));
      if (!lacksItsTests(made)) return made;
      lesser ??= made;
    } catch (error) {
      if (lesser && error instanceof BrokenProgram) continue;
      if (error instanceof NoClients && !error.leftOutC) throw error;
      if (error instanceof NoClients) noClients ??= error;
      else if (error instanceof BuildFailed) failures.set(plan.system, error);
      else throw error;
    }
  }
  if (lesser) return lesser;
  throw noClients ?? new BrokenProgram(describeFailures(failures));
}

/** The failures of several build systems. Lines that they share are given once. */
function describeFailures(failures: Map<ProjectSystem, BuildFailed>): string {
  const lines: string[] = [];
  for (const [system, { message }] of failures) {
    const [cause = "", ...rest] = message.replace(/^test_case\/ does not build: /, "").split("\n");
    const name = SYSTEM_NAMES[system];
    const heading = lines.length === 0 ? `With ${name}, it does not build` : `Nor with ${name}`;
    lines.push(`${heading}: ${cause}`, ...rest.filter((line) => !lines.includes(line)));
  }
  return lines.join("\n");
}

/**
 * A grader that has the build system's tools, which only this build needs. The host sandbox cannot install them, but
 * may have them already.
 */
async function withTools({ grader, packages }: BuildRequest, tools: Record<string, string[]>): Promise<Grader> {
  const names = Object.keys(tools);
  const findAbsent = ["-c", 'for tool; do command -v "$tool" > /dev/null || echo "$tool"; done', "sh", ...names];
  const absent = names.length > 0 ? await grader.withOwnBox((box) => captureOutput(box, "sh", findAbsent)) : "";
  const more = absent === "" ? [] : Object.values(tools).flat();
  const caps = { ...grader.caps, buildTimeoutSecs: grader.caps.buildTimeoutSecs * TIME_FOR_A_PROJECT };
  const { testTimeoutSecs } = grader;
  return grader.withSettings({ packages: [...new Set([...packages, ...more])].sort(), caps, testTimeoutSecs });
}
