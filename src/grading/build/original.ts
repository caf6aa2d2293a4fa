/** Builds a program's own C, and a stand-in for it that does nothing. */
import { basename } from "node:path/posix";
import { binaryNameOf } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { OriginalC, Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { vectorKindOf } from "../task-kinds/index.ts";
import { describeAbnormalEnd, isSharedLibrary, placed, runTool, scrub } from "../tool.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { compiledFiles, DEPENDENCY_FILES, LIST_DEPENDENCIES } from "./compiled-files.ts";
import { programFolder } from "./runner.ts";

/** `project(name)` alone also asks for C++, which no C program uses and the image lacks. */
const NO_CXX = "-DCMAKE_CXX_COMPILER=cc -DCMAKE_CXX_COMPILER_FORCED=ON -DCMAKE_CXX_COMPILER_ID_RUN=ON";

/** What was built is run from one flat folder, so binaries look for their libraries beside themselves. */
const CMAKE = `
if command -v ninja > /dev/null; then export CMAKE_GENERATOR=Ninja; fi
source=$1 && shift && cmake -S "$source" -B build-ninja '-DCMAKE_BUILD_RPATH=$ORIGIN' ${NO_CXX} "$@" > /dev/null &&
cmake --build build-ninja --parallel 2 >&2 && mkdir out &&
find build-ninja -name CMakeFiles -prune -o ! -type d \\( -name '*.so' -o -name '*.so.*' -o -perm -100 \\) -exec cp {} out \\; &&
${LIST_DEPENDENCIES}`;

/** A preset may ask for clang or ccache, and the sandbox has only its own tools. */
const NAMES_A_TOOL = /^CMAKE_(\w+_COMPILER(_LAUNCHER)?|MAKE_PROGRAM)$/;

/** `flags` go to the compiler after the program's own, so that they win. */
export async function buildOriginal(
  box: Box,
  caps: Caps,
  program: Program,
  c: OriginalC,
  flags: string[] = [],
): Promise<BinaryUnderTest & { compiled?: string[] }> {
  // Many a CMakeLists.txt names its library after this folder.
  const cwd = programFolder(box.paths, program);
  // CMAKE_C_FLAGS would lose to a CMakeLists.txt that sets its own.
  const wrapper = {
    path: `${box.paths.work}/.flags/cc`,
    content: `#!/bin/sh\nexec cc "$@" ${flags.map((flag) => `'${flag.replaceAll("'", "'\\''")}'`).join(" ")}\n`,
    executable: true,
  };
  const result = await runTool(box, caps, {
    files: [
      ...placed(c.outerFiles, cwd),
      ...placed(c.files, `${cwd}/test_case`),
      ...(flags.length > 0 ? [wrapper] : []),
    ],
    command: {
      program: "sh",
      args: ["-c", ...recipe(program, c, cwd)],
      env: flags.length > 0 ? { CC: wrapper.path } : {},
    },
    cwd,
    collect: ["out", ...Object.values(DEPENDENCY_FILES)].map((name) => `${cwd}/${name}`),
  });
  if (result.code !== 0) {
    const log = scrub(result.stderr.toString(), box.paths);
    const fromFirstError = log.slice(Math.max(0, log.search(/^.*(\berror:|CMake Error|undefined reference)/m)));
    const cause = describeAbnormalEnd(result, caps.buildTimeoutSecs) ?? excerpt(fromFirstError.trim(), 1000);
    throw new BrokenProgram(`test_case/ does not build: ${cause}`);
  }

  const outputs = [...result.collected].filter(([path]) => path.startsWith(`${cwd}/out/`));
  const built = new Map(outputs.map(([path, content]) => [basename(path), content]));
  const wanted = binaryNameOf(program);
  const ofItsKind = [...built.keys()].filter((name) => vectorKindOf(program.type).c.mayBeBinary(name));
  const binary = built.get(wanted) ?? (ofItsKind.length === 1 ? built.get(ofItsKind[0] ?? "") : undefined);
  if (!binary) {
    const others = built.size > 0 ? `, only ${[...built.keys()].sort().join(", ")}` : "";
    throw new BrokenProgram(`test_case/CMakeLists.txt builds no ${wanted}${others}.`);
  }
  const companions = [...built].filter(([name, content]) => isSharedLibrary(name) && content !== binary);
  return {
    binary,
    companions: Object.fromEntries(companions),
    compiled: compiledFiles(result.collected, cwd, c.files),
  };
}

/** A shell script and its arguments. */
function recipe(program: Program, c: OriginalC, cwd: string): string[] {
  const hasLists = (files: OriginalC["files"]) => files.some(({ path }) => path === "CMakeLists.txt");
  if (hasLists(c.outerFiles) || hasLists(c.files)) {
    const source = hasLists(c.outerFiles) ? cwd : `${cwd}/test_case`;
    const variables = Object.entries(c.variables)
      .filter(([name]) => !NAMES_A_TOOL.test(name))
      .map(([name, value]) => `-D${name}=${value.replaceAll("${sourceDir}", () => source)}`);
    return [CMAKE, "sh", source, ...variables];
  }
  // llm_translation's layout needs no CMakeLists.txt.
  const paths = c.files.map(({ path }) => `test_case/${path}`);
  const includes = new Set(paths.map((path) => `-I${path.slice(0, path.lastIndexOf("/"))}`));
  const sources = paths.filter((path) => path.endsWith(".c"));
  const script = `mkdir out && DEPENDENCIES_OUTPUT=${DEPENDENCY_FILES.make} "\${CC:-cc}" "$@" -lm`;
  return [script, "sh", ...includes, ...sources, ...outputArgs(program)];
}

function outputArgs(program: Program): string[] {
  return [...vectorKindOf(program.type).c.flags, "-o", `out/${binaryNameOf(program)}`];
}

export async function buildIdle(box: Box, caps: Caps, program: Program): Promise<BinaryUnderTest> {
  // Returned in two registers, so that the result is zero whether an integer or a float is expected.
  const source = ["typedef struct { long i; double f; } zero;", ...vectorKindOf(program.type).c.idle(program)];
  const c = { files: [{ path: "idle.c", content: source.join("\n") }], variables: {}, outerFiles: [] };
  return buildOriginal(box, caps, program, c);
}
