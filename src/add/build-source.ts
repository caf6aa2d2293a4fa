/** Builds a project as its authors do, and writes its files and its recipe into the draft. */
import { basename, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type BuildFile, isSecret } from "../corpus/build-file.ts";
import { toSnapshotFile } from "../corpus/snapshot.ts";
import { DRIVER } from "../domain/crate.ts";
import { BrokenProgram } from "../domain/fault.ts";
import type { File } from "../domain/files.ts";
import type { ProjectSystem, Recipe } from "../domain/recipe.ts";
import type { BuildPlan } from "../grading/build/build-systems.ts";
import { BuildFailed, type BuiltProject } from "../grading/build/built-project.ts";
import { buildOriginal, keepPlainBuild } from "../grading/build/original.ts";
import { buildProject, type ProjectBuild } from "../grading/build/project-build.ts";
import type { Grader, OwnBox } from "../grading/grader.ts";
import { captureOutput } from "../grading/tool.ts";
import { findTools, mayAutoreconfHelp } from "./build-plans.ts";
import type { DraftProgram } from "./draft-program.ts";
import type { AddOptions } from "./options.ts";
import { toPortable } from "./portable-recipe.ts";
import type { ProgramToAdd } from "./sources.ts";
import type { SourceFile } from "./user-files.ts";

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

/**
 * `inBuilt` gets the built tree and the box that built it, which has the build system's tools. For C with no build of
 * its own it is not called, and the result is undefined.
 */
export async function buildSource<T>(
  draft: DraftProgram,
  source: ProgramToAdd,
  request: BuildRequest,
  inBuilt: (box: OwnBox, built: BuiltProject) => Promise<T>,
): Promise<T | undefined> {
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
  const { built, result } = await tryPlans(project.plans, request, { name, c, layout: project, wanted }, inBuilt);

  const recipe = { ...built.recipe, inputs: built.recipe.inputs.filter((path) => !isSecret(path)) };
  const needed = new Set([...recipe.sources, ...recipe.inputs]);
  draft.writeSource({
    root,
    files: project.hiddenFiles.filter(({ location }) => needed.has(relative(root, location))),
  });
  await keepRecipe(draft, grader, settings, recipe, built.standalone);
  return result;
}

function toProjectFile(root: string, { location, bytes, executable }: SourceFile): File {
  const file = toSnapshotFile(relative(root, location), bytes);
  return executable ? { ...file, executable } : file;
}

async function tryPlans<T>(
  plans: BuildPlan[],
  request: BuildRequest,
  build: Omit<ProjectBuild, "plan">,
  inBuilt: (box: OwnBox, built: BuiltProject) => Promise<T>,
): Promise<{ built: BuiltProject; result: T }> {
  const failures = new Map<ProjectSystem, BuildFailed>();
  for (const plan of plans) {
    const configured = failures.get("configure");
    if (plan.system === "autoreconf" && configured && !mayAutoreconfHelp(configured.log)) continue;
    request.begin(`building it with ${SYSTEM_NAMES[plan.system]}`);
    const grader = await withTools(request, findTools(plan, build.c.files));
    const outcome = await grader.withOwnBox(async (box) => {
      const built = await buildProject(box, { ...build, plan }).catch(returnIfFailed);
      return built instanceof BuildFailed ? built : { built, result: await inBuilt(box, built) };
    });
    if (!(outcome instanceof BuildFailed)) return outcome;
    failures.set(plan.system, outcome);
  }
  throw new BrokenProgram(describeFailures(failures));
}

function returnIfFailed(error: unknown): BuildFailed {
  if (error instanceof BuildFailed) return error;
  throw error;
}

/** They may well have the same cause, which is then said once. */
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

/** Only this build needs them. The host sandbox, which takes no layer, may have them already. */
async function withTools({ grader, packages }: BuildRequest, tools: Record<string, string[]>): Promise<Grader> {
  const names = Object.keys(tools);
  const findAbsent = ["-c", 'for tool; do command -v "$tool" > /dev/null || echo "$tool"; done', "sh", ...names];
  const absent = names.length > 0 ? await grader.withOwnBox((box) => captureOutput(box, "sh", findAbsent)) : "";
  const more = absent === "" ? [] : Object.values(tools).flat();
  const caps = { ...grader.caps, buildTimeoutSecs: grader.caps.buildTimeoutSecs * TIME_FOR_A_PROJECT };
  const { testTimeoutSecs } = grader;
  return grader.withSettings({ packages: [...new Set([...packages, ...more])].sort(), caps, testTimeoutSecs });
}

/** The portable form, if that builds. The first build's binary is the plain one, unless the recipe now gives another. */
async function keepRecipe(draft: DraftProgram, grader: Grader, settings: BuildFile, recipe: Recipe, binary?: Buffer) {
  const portable = toPortable(recipe);
  draft.writeBuild({ ...settings, recipe: portable });
  const program = await draft.read();
  const { c } = program;
  if (!c) throw new BrokenProgram("It has no C.");
  if (isDeepStrictEqual(portable, recipe)) {
    if (binary) await keepPlainBuild(grader, program, c, () => Promise.resolve({ binary }));
    return;
  }
  const built = await grader.withOwnBox((box) => buildOriginal(box, program, c)).catch(returnIfFailed);
  if (built instanceof BuildFailed) draft.writeBuild({ ...settings, recipe });
}
