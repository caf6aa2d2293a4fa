/** Builds a program's own C. */
import { relative } from "node:path/posix";
import { z } from "zod";
import { buildSystemOf } from "../../domain/build-system.ts";
import { binaryNameOf } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import { Recipe } from "../../domain/recipe.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import { asSharedLibrary, buildLinkedIn } from "../drop-in/build-clients.ts";
import type { Grader, OwnBox } from "../grader.ts";
import { getTaskKind } from "../task-kinds.ts";
import { collectedUnder, type Instrument } from "../tool.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { BuildFailed } from "./project/built-project.ts";
import { COMPILE_ALL, compileAllArguments, findSourcesToCompile } from "./compile-all.ts";
import { compiledFiles, readDependencies } from "./compiled-files.ts";
import { buildProject } from "./project-build.ts";
import { OUTPUTS, recipeScript } from "./recipe-script.ts";
import { allFlags, type Build, Bytes, placeGenerated, runBuild } from "./run-build.ts";
import { programFolder } from "./runner.ts";

/** A built program, and the files that it needs beside it, as JSON for the cache. */
export const CachedBinary = z.object({
  binary: Bytes,
  companions: z.record(z.string(), Bytes).optional(),
  clients: z.record(z.string(), Bytes).optional(),
  isOriginal: z.boolean().optional(),
});

export interface BuiltOriginal extends BinaryUnderTest {
  /** The files of `test_case/` that it is made from. */
  compiled?: string[];
  /** Absent for C with no build file. */
  recipe?: Recipe;
  /** What the instrument wrote. */
  collected: JobResult["collected"];
}

/**
 * `flags` go to the compiler and the linker after the program's own, so that they win. With any, a drop-in library is
 * linked into each of its `clients`, so that an instrument sees an executable.
 */
export function buildOriginal(
  box: Box | OwnBox,
  program: VectorProgram,
  c: OriginalC,
  flags: string[] = [],
  instrument?: Instrument,
): Promise<BuiltOriginal> {
  return buildAtAnyLevel({ box, program, c, flags, instrument }, flags.length > 0 ? buildForInstrument : buildAlone);
}

/** As `buildOriginal`, but it is always what a translation stands in for, and never holds a client. */
export const buildCounterpart = (build: Build): Promise<BuiltOriginal> => buildAtAnyLevel(build, buildAlone);

async function buildAtAnyLevel(build: Build, make: (build: Build) => Promise<BuiltOriginal>): Promise<BuiltOriginal> {
  const { flags } = build;
  try {
    return await make(build);
  } catch (error) {
    // Some C builds only at its own level: a header includes another when optimising, or an inline function has no body.
    const atOwnLevel = flags.filter((flag) => !/^-O\d$/.test(flag));
    if (!(error instanceof BuildFailed) || atOwnLevel.length === flags.length) throw error;
    return make({ ...build, flags: [...atOwnLevel, NO_INLINE] });
  }
}

/** Keeps glibc's headers from putting inline code in place of the calls that we wrap. */
export const NO_INLINE = "-D__NO_INLINE__";

async function buildForInstrument(build: Build): Promise<BuiltOriginal> {
  const { program, c } = build;
  if (program.type !== "drop-in" || !c.recipe) return buildAlone(build);
  return buildLinkedIn({ ...build, program }, asSharedLibrary(c.recipe, program.library));
}

async function buildAlone(build: Build): Promise<BuiltOriginal> {
  const { box, program, c, flags, instrument } = build;
  if (!c.recipe && buildSystemOf(c) === "cc") return compileAll(build);
  const { recipe, binary } = c.recipe ? { recipe: c.recipe } : await noteRecipeOnce(box, program, c);
  const made = {
    recipe,
    compiled: compiledFiles(recipe, c.files),
    ...(program.type === "drop-in" && { isOriginal: true }),
  };
  if (flags.length > 0 || instrument || !("grader" in box))
    return { ...made, ...(await buildFromRecipe(build, recipe)) };
  const plain = binary
    ? { binary }
    : await keepPlainBuild(box.grader, program, c, () => buildFromRecipe(build, recipe));
  return { ...made, ...plain, collected: new Map() };
}

/** Whoever waits for this holds a box, so `make` must not wait for one. */
export function keepPlainBuild(
  grader: Grader,
  program: VectorProgram,
  c: OriginalC,
  make: () => Promise<BinaryUnderTest>,
) {
  return grader.cachedJson("originals", ["plain", binaryNameOf(program), program.name, c], CachedBinary, make);
}

/** As `buildCounterpart`, from the machine's cache. Call it before taking a box. */
export function buildOriginalOnce(
  grader: Grader,
  program: VectorProgram,
  c: OriginalC,
  flags: string[] = [],
): Promise<BinaryUnderTest> {
  return grader.cachedJson("originals", [binaryNameOf(program), program.name, c, flags], CachedBinary, () =>
    grader.withOwnBox((box) => buildCounterpart({ box, program, c, flags })),
  );
}

/** With the binary that the project's build made, if it serves as the plain one. */
const NotedRecipe = z.object({ recipe: Recipe, binary: Bytes.optional() });

export function noteRecipeOnce(
  box: Box | OwnBox,
  program: VectorProgram,
  c: OriginalC,
): Promise<z.infer<typeof NotedRecipe>> {
  const { name, type } = program;
  const wanted = {
    binary: c.binary,
    usualName: binaryNameOf(program),
    names: [name],
    makes: getTaskKind(type).c.makes,
  };
  const note = async () => {
    const plan = { system: buildSystemOf(c) === "cmake" ? "cmake" : "make" } as const;
    const { recipe, standalone } = await buildProject(box, { name, c, plan, wanted });
    return { recipe, binary: standalone };
  };
  return "grader" in box ? box.grader.cachedJson("recipes", [wanted, c], NotedRecipe, note) : note();
}

async function buildFromRecipe(build: Build, recipe: Recipe) {
  const folder = programFolder(build.box.paths, build.program);
  const steps = build.program.type === "drop-in" ? asSharedLibrary(recipe, build.program.library) : recipe;
  const script = recipeScript(steps, folder, allFlags(build));
  const result = await runBuild(build, [...placeGenerated(recipe, folder), script], 'sh "$1"', [script.path]);
  const { [recipe.links.at(-1)?.output ?? ""]: binary, ...companions } = Object.fromEntries(
    collectedUnder(result, `${folder}/${OUTPUTS}`),
  );
  if (!binary) throw new BrokenProgram("build.json: its recipe links no program.");
  return { binary, companions, collected: result.collected };
}

/** C with no build file is one command, which compiles its `.c` files together. */
async function compileAll(build: Build): Promise<BuiltOriginal> {
  const { box, program, c } = build;
  const folder = programFolder(box.paths, program);
  const args = compileAllArguments(program, c, await findSourcesToCompile(box, program, c), allFlags(build));
  const result = await runBuild(build, [], COMPILE_ALL, args);
  const outputs = collectedUnder(result, `${folder}/${OUTPUTS}`);
  const binary = outputs.get("binary");
  if (!binary) throw new BrokenProgram("test_case/ does not build: the compiler linked nothing.");
  const listed = readDependencies(outputs.get("dependencies")?.toString() ?? "");
  const read = new Set(
    listed.map((path) => relative(`${folder}/test_case`, path.startsWith("/") ? path : `${folder}/${path}`)),
  );
  const compiled = c.files.map(({ path }) => path).filter((path) => read.has(path));
  return { binary, companions: {}, compiled: compiled.length > 0 ? compiled : undefined, collected: result.collected };
}
