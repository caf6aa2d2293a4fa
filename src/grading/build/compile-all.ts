/** The one command that builds C with no build file. It runs in the program's folder. */
import { basename, relative, resolve } from "node:path/posix";
import { quote } from "shlex";
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { getTaskKind } from "../task-kinds.ts";
import { placed, runTool } from "../tool.ts";
import { readDependencies } from "./compiled-files.ts";
import { OUTPUTS } from "./recipe-script.ts";
import { programFolder } from "./runner.ts";
import { withAbsolutePaths } from "./project/compiler-wrappers.ts";

/** Atomics of floats and of wide structs are standard C, but gcc keeps them in a library. */
export const COMPILE_ALL = `atomic=$(cc -print-file-name=libatomic.a) && if [ -f "$atomic" ]; then set -- "$@" -latomic; fi &&
mkdir -p ${OUTPUTS} && DEPENDENCIES_OUTPUT=${OUTPUTS}/dependencies cc "$@" -lm -o ${OUTPUTS}/binary`;

/** For `COMPILE_ALL`. `sources` are those of `findSourcesToCompile`. */
export function compileAllArguments(
  program: VectorProgram,
  c: OriginalC,
  sources: string[],
  flags: string[],
): string[] {
  const dynamic = flags.filter((flag) => flag !== "-static");
  return [...includeFlags(c), ...sources, ...dynamic, ...getTaskKind(program.type).c.flags];
}

function includeFlags({ files }: OriginalC): string[] {
  return [...new Set(files.map(({ path }) => `-Itest_case/${path}`.replace(/\/[^/]*$/, "")))];
}

/** Every `.c` file but those that another includes, from the program's folder. */
export async function findSourcesToCompile(box: Box, program: VectorProgram, c: OriginalC): Promise<string[]> {
  const own = c.files.filter(({ path }) => path.endsWith(".c"));
  const sources = own.map(({ path }) => `test_case/${path}`);
  const texts = [...c.files, ...(c.cflags ?? []).map((content) => ({ path: "", content }))];
  const isNamed = own.some(({ path }) =>
    texts.some((other) => other.path !== path && other.content.includes(basename(path))),
  );
  if (!isNamed) return sources;

  const cwd = programFolder(box.paths, program);
  const flags = [...includeFlags(c), ...withAbsolutePaths(c.cflags ?? [], `${cwd}/test_case`)].map(quote).join(" ");
  const script = `for source; do cc -w -MM -MG "$source" ${flags}; printf '\\0'; done`;
  const command = { program: "sh", args: ["-c", script, "sh", ...sources] };
  const { stdout } = await runTool(box, { files: placed(c.files, `${cwd}/test_case`), command, cwd });
  const included = stdout
    .toString()
    .split("\0")
    .flatMap((rules, index) => {
      const paths = readDependencies(rules).map((path) => relative(cwd, resolve(cwd, path)));
      return paths.filter((path) => path !== sources[index]);
    });
  return sources.filter((path) => !included.includes(path));
}
