/** Builds a program's own C, and a stand-in for it that does nothing. */
import { relative } from "node:path/posix";
import { z } from "zod";
import { buildSystemOf } from "../../domain/build-system.ts";
import { binaryNameOf } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import { BUILD_EPOCH, Recipe } from "../../domain/recipe.ts";
import type { Box, JobResult, Placement } from "../../sandbox/sandbox.ts";
import type { Grader, OwnBox } from "../grader.ts";
import { getTaskKind } from "../task-kinds.ts";
import { collectedUnder, type Instrument, instrumented, placed, runTool } from "../tool.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { explainFailure } from "./build-failure.ts";
import { BUILD_VARIABLES, BuildFailed } from "./built-project.ts";
import { COMPILE_ALL, compileAllArguments, findSourcesToCompile } from "./compile-all.ts";
import { compiledFiles, readDependencies } from "./compiled-files.ts";
import { buildProject } from "./project-build.ts";
import { inFolder, OUTPUTS, replayScript } from "./replay.ts";
import { programFolder } from "./runner.ts";
import { withAbsolutePaths } from "./stand-ins.ts";

export { BuildCutShort } from "./build-failure.ts";

/** For `catch`, where the caller can do without a build that fails. */
export function ignoreBrokenProgram(error: unknown): undefined {
  if (!(error instanceof BrokenProgram)) throw error;
}

const Bytes = z.codec(z.string(), z.instanceof(Buffer), {
  decode: (text) => Buffer.from(text, "base64"),
  encode: (bytes) => bytes.toString("base64"),
});

/** A built program, and the files that it needs beside it, as JSON for the cache. */
export const CachedBinary = z.object({ binary: Bytes, companions: z.record(z.string(), Bytes).optional() });

export interface BuiltOriginal extends BinaryUnderTest {
  /** The files of `test_case/` that it is made from. */
  compiled?: string[];
  /** Absent for C with no build file. */
  recipe?: Recipe;
  /** What the instrument wrote. */
  collected: JobResult["collected"];
}

/** `flags` go to the compiler and the linker after the program's own, so that they win. */
export async function buildOriginal(
  box: Box | OwnBox,
  program: VectorProgram,
  c: OriginalC,
  flags: string[] = [],
  instrument?: Instrument,
): Promise<BuiltOriginal> {
  try {
    return await buildWithFlags({ box, program, c, flags, instrument });
  } catch (error) {
    // Some C builds only at its own level: a header includes another when optimising, or an inline function has no body.
    const atOwnLevel = flags.filter((flag) => !/^-O\d$/.test(flag));
    if (!(error instanceof BuildFailed) || atOwnLevel.length === flags.length) throw error;
    return buildWithFlags({ box, program, c, flags: [...atOwnLevel, NO_INLINE], instrument });
  }
}

/** Keeps glibc's headers from putting inline code in place of the calls that we wrap. */
export const NO_INLINE = "-D__NO_INLINE__";

async function buildWithFlags(build: Build): Promise<BuiltOriginal> {
  const { box, program, c, flags, instrument } = build;
  if (!c.recipe && buildSystemOf(c) === "cc") return compileAll(build);
  const { recipe, binary } = c.recipe ? { recipe: c.recipe } : await noteRecipeOnce(box, program, c);
  const made = { recipe, compiled: compiledFiles(recipe, c.files) };
  if (flags.length > 0 || instrument || !("grader" in box)) return { ...made, ...(await replay(build, recipe)) };
  const plain = binary ? { binary } : await keepPlainBuild(box.grader, program, c, () => replay(build, recipe));
  return { ...made, ...plain, collected: new Map() };
}

/** Whoever waits for this holds a box, so `make` must not wait for one. */
export function keepPlainBuild(
  grader: Grader,
  program: VectorProgram,
  c: OriginalC,
  make: () => Promise<BinaryUnderTest>,
) {
  return grader.cachedJson("originals", ["plain", program.name, c], CachedBinary, make);
}

/** As `buildOriginal`, from the machine's cache. Call it before taking a box. */
export function buildOriginalOnce(
  grader: Grader,
  program: VectorProgram,
  c: OriginalC,
  flags: string[] = [],
): Promise<BinaryUnderTest> {
  return grader.cachedJson("originals", [binaryNameOf(program), program.name, c, flags], CachedBinary, () =>
    grader.withOwnBox((box) => buildOriginal(box, program, c, flags)),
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

interface Build {
  box: Box | OwnBox;
  program: VectorProgram;
  c: OriginalC;
  flags: string[];
  instrument?: Instrument;
}

async function replay(build: Build, recipe: Recipe) {
  const folder = programFolder(build.box.paths, build.program);
  const script = replayScript(recipe, folder, allFlags(build));
  const generated = recipe.generated.map((file) =>
    file.encoding ? file : { ...file, content: inFolder(file.content, folder) },
  );
  const result = await runBuild(build, [...placed(generated, folder), script], 'sh "$1"', [script.path]);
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

function allFlags({ box, program, c, flags }: Build): string[] {
  return [...withAbsolutePaths(c.cflags ?? [], `${programFolder(box.paths, program)}/test_case`), ...flags];
}

/** `more` take the place of the program's files of the same path. */
async function runBuild({ box, program, c, instrument }: Build, more: Placement[], script: string, args: string[]) {
  const cwd = programFolder(box.paths, program);
  const files = new Map([...placed(c.files, `${cwd}/test_case`), ...more].map((file) => [file.path, file]));
  // `__TIMESTAMP__` gives a file's time, and `#pragma once` knows a copy by it.
  const aged = `find . -exec touch -d @${BUILD_EPOCH} {} + && ${script}`;
  const command = { program: "sh", args: ["-c", aged, "sh", ...args], env: BUILD_VARIABLES };
  const job = { files: [...files.values()], command, cwd, collect: [`${cwd}/${OUTPUTS}`] };
  const result = await runTool(box, instrumented(job, instrument));
  if (result.code !== 0) throw await explainFailure(box, result, c);
  return result;
}

/**
 * Makes a result zero whether an integer or a float is expected. x86-64 returns this struct in one register of each
 * kind. arm64 returns it in two for integers, so the four that may hold floats are cleared by hand.
 */
export const RETURN_ZERO = `
typedef struct { long i; double f; } zero;
#ifdef __aarch64__
#define RETURN_ZERO __asm__ volatile("movi d0, 0; movi d1, 0; movi d2, 0; movi d3, 0" ::: "v0", "v1", "v2", "v3"); return (zero){0, 0}
#else
#define RETURN_ZERO return (zero){0, 0}
#endif`;

export async function buildIdle(box: Box, program: VectorProgram): Promise<BinaryUnderTest> {
  const source = [RETURN_ZERO, ...getTaskKind(program.type).c.idle(program)];
  return buildOriginal(box, program, singleFileOfC(source.join("\n")));
}

export function singleFileOfC(content: string): OriginalC {
  return { files: [{ path: "main.c", content }], variables: {}, outerFiles: [] };
}
