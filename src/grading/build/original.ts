/** Builds a program's own C, and a stand-in for it that does nothing. */
import { basename } from "node:path/posix";
import { z } from "zod";
import { buildSystemOf } from "../../domain/build-system.ts";
import { binaryNameOf } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { getTaskKind } from "../task-kinds.ts";
import {
  describeAbnormalEnd,
  exhaustedBy,
  type Instrument,
  instrumented,
  isSharedLibrary,
  placed,
  runTool,
  scrub,
} from "../tool.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { compilerWrappers, type Recipe, RECIPES, USE_WRAPPERS, withAbsolutePaths } from "./build-systems.ts";
import { compiledFiles, DEPENDENCY_FILES } from "./compiled-files.ts";
import { programFolder } from "./runner.ts";

/** One age for all files: make then remakes nothing that was shipped, and whatever is newer is the build's. */
const AGE_SOURCES = `touch "$STAMP" && find . "$STAMP" -exec touch -t 200101010000 {} +`;

const COPY_OUTPUTS = `find . \\( -name CMakeFiles -o -path ./out \\) -prune -o ! -type d -newer "$STAMP" \\
\\( -name '*.so' -o -name '*.so.*' -o -perm -100 \\) -exec sh -c '
for file; do if [ -f "$file" ]; then mkdir -p "out/\${file%/*}" && cp "$file" "out/$file" || exit; fi; done' sh {} +`;

/** The build ran out of time or memory, so it might succeed on another machine. */
export class BuildCutShort extends BrokenProgram {}

/** For `catch`, where the caller can do without a build that fails. */
export function ignoreBrokenProgram(error: unknown): undefined {
  if (!(error instanceof BrokenProgram)) throw error;
}

/** `flags` go to the compiler and the linker after the program's own, so that they win. */
export async function buildOriginal(
  box: Box,
  program: VectorProgram,
  c: OriginalC,
  flags: string[] = [],
  instrument?: Instrument,
): Promise<BinaryUnderTest & { compiled?: string[]; collected: JobResult["collected"] }> {
  // Many a CMakeLists.txt names its library after this folder.
  const cwd = programFolder(box.paths, program);
  const recipe = RECIPES[buildSystemOf(c)](program, c, cwd);
  const allFlags = [...recipe.flags, ...withAbsolutePaths(c.cflags ?? [], `${cwd}/test_case`), ...flags];
  const wrapperFolder = `${box.paths.work}/.flags`;
  const wrappers = allFlags.length > 0 ? compilerWrappers(wrapperFolder, allFlags) : [];
  const steps = [AGE_SOURCES, ...(wrappers.length > 0 ? [USE_WRAPPERS] : []), `(${recipe.script})`, COPY_OUTPUTS];
  const job = {
    files: [...placed(c.outerFiles, cwd), ...placed(recipe.files, `${cwd}/test_case`), ...wrappers],
    command: {
      program: "sh",
      args: ["-c", steps.join(" &&\n"), "sh", ...recipe.args],
      // A build may run a generator that it has just compiled, and its leaks are no reason to fail.
      env: { STAMP: `${box.paths.work}/.stamp`, WRAPPERS: wrapperFolder, ASAN_OPTIONS: "detect_leaks=0" },
    },
    cwd,
    collect: ["out", ...Object.values(DEPENDENCY_FILES)].map((name) => `${cwd}/${name}`),
  };
  const result = await runTool(box, instrumented(job, instrument));
  if (result.code !== 0) {
    const log = scrub(result.stderr.toString(), box.paths);
    const cause = describeAbnormalEnd(result, box.caps.buildTimeoutSecs) ?? causeInLog(log);
    const wasCutShort = exhaustedBy(result) !== undefined || result.peakAtMemoryKill !== null;
    throw new (wasCutShort ? BuildCutShort : BrokenProgram)(`test_case/ does not build: ${cause}`);
  }

  const outputs = [...result.collected]
    .filter(([path, content]) => path.startsWith(`${cwd}/out/`) && !isScript(content))
    .map(([path, content]) => ({ path, name: basename(path), content }))
    .sort((a, b) => a.path.length - b.path.length || (a.path < b.path ? -1 : 1));
  const chosen = chooseBinary(program, c, recipe, outputs);
  const companions = outputs.filter(({ name }) => isSharedLibrary(name) && name !== chosen.name);
  return {
    binary: chosen.content,
    companions: Object.fromEntries(companions.map(({ name, content }) => [name, content])),
    compiled: compiledFiles(result.collected, cwd, c.files),
    collected: result.collected,
  };
}

const Bytes = z.codec(z.string(), z.instanceof(Buffer), {
  decode: (text) => Buffer.from(text, "base64"),
  encode: (bytes) => bytes.toString("base64"),
});

/** A built program, and the files that it needs beside it, as JSON for the cache. */
export const CachedBinary = z.object({ binary: Bytes, companions: z.record(z.string(), Bytes).optional() });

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

const isScript = (content: Buffer) => content.toString("latin1", 0, 2) === "#!";

const FIRST_ERROR =
  /^.*(\berror:|CMake Error|undefined reference|multiple definition|\bld: (?!warning)|: not found|: No such file|\*\*\* )/m;
const LACKS_A_PACKAGE = /\.h: No such file|cannot find -l|: not found|^make.*: No such file|Could NOT find/m;

function causeInLog(log: string): string {
  const cause = excerpt(log.slice(Math.max(0, log.search(FIRST_ERROR))).trim(), 1000);
  return LACKS_A_PACKAGE.test(cause)
    ? `${cause}\nIf a Debian package has what is missing, name it in --packages.`
    : cause;
}

interface Output {
  path: string;
  name: string;
  content: Buffer;
}

function chooseBinary(program: VectorProgram, c: OriginalC, { buildFile }: Recipe, outputs: Output[]): Output {
  const wanted = c.binary ?? binaryNameOf(program);
  const named = outputs.find(({ path }) => path.endsWith(`/${wanted.replace(/^\.\//, "")}`));
  if (named) return named;

  const candidates = outputs.filter(({ name }) => getTaskKind(program.type).c.mayBeBinary(name));
  const [first] = candidates;
  // A copy or a link is no second binary.
  const isAlone = first && candidates.every(({ content }) => content.equals(first.content));
  const guess = isAlone ? first : candidates.find(({ name }) => name === program.name);
  if (guess && c.binary === undefined) return guess;

  const names = [...new Set(outputs.map(({ name }) => name))].sort();
  const others = names.length > 0 ? `, only ${names.join(", ")}` : "";
  const advice = first ? ' Name the one to test: "binary" in build.json, or --binary for bench add.' : "";
  throw new BrokenProgram(`${buildFile} builds no ${wanted}${others}.${advice}`);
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
