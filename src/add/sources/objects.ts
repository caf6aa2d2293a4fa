/** What the compiler and the linker say of C files that have no build file. Paths are those on the user's machine. */
import { posix } from "node:path";
import { quote } from "shlex";
import { UsageError } from "../../domain/fault.ts";
import { bytesOf, createCodeFile } from "../../domain/files.ts";
import { describeAbnormalEnd, runTool } from "../../grading/tool.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { SourceFile } from "./user-files.ts";

export interface ObjectFacts {
  file: SourceFile;
  compiles: boolean;
  /** The user's other files that the compiler read for it. */
  includes: string[];
  defines: string[];
  /** What it uses, and what it defines only until another file does. */
  wants: string[];
  /** It has code that runs though nothing calls it. */
  hasConstructor: boolean;
}

export interface Compilation {
  /** All that the compiler may read. */
  files: SourceFile[];
  includeFolders: string[];
  flags: string[];
}

const COMPILE = `compile() {
  cc -w -MM -MG -MT "" -MF "out/$1.d" "$2" "\${flags[@]}"
  cc -w -c "$2" -o "$1.o" "\${flags[@]}" -O0 -fno-lto && nm -P "$1.o" > "out/$1.nm" && objdump -h "$1.o" > "out/$1.h"
}`;

export async function describeObjects(box: Box, sources: SourceFile[], how: Compilation): Promise<ObjectFacts[]> {
  const top = getTopFolder(box);
  const steps = sources.map(({ location }, index) => `compile ${index} ${quote(top + location)}`);
  const read = await runCompiler(box, how, [COMPILE, ...steps]);
  return sources.map((file, index) => {
    const symbols = (read(`${index}.nm`) ?? "").split("\n").map((line) => line.split(" "));
    const named = (types: RegExp) => symbols.flatMap(([name = "", type = ""]) => (types.test(type) ? [name] : []));
    const words = read(`${index}.d`)?.match(/(?:\\.|[^\s\\])+/g) ?? [];
    const paths = words.map((word) => posix.normalize(word.replace(/\\([ #])/g, "$1").replaceAll("$$", "$")));
    const own = paths.filter((path) => path.startsWith(`${top}/`)).map((path) => path.slice(top.length));
    return {
      file,
      compiles: read(`${index}.h`) !== undefined,
      includes: own.filter((path) => path !== file.location),
      defines: named(/^[A-TV-Zi]$/),
      wants: named(/^[UCVWvw]$/),
      hasConstructor: /\.(init|fini)_array/.test(read(`${index}.h`) ?? ""),
    };
  });
}

/** Whether each list of files makes a whole program. */
export async function tryLinks(box: Box, programs: SourceFile[][], how: Compilation): Promise<boolean[]> {
  const steps = programs.map((files, index) => {
    const paths = files.map(({ location }) => quote(getTopFolder(box) + location));
    return `cc -w ${paths.join(" ")} "\${flags[@]}" -lm && : > out/${index}`;
  });
  const read = await runCompiler(box, how, steps);
  return programs.map((_, index) => read(`${index}`) !== undefined);
}

const getTopFolder = ({ paths }: Box) => `${paths.work}/c`;

/** Resolves to a reader of what the lines of bash left in `out/`. */
async function runCompiler(box: Box, { files, includeFolders, flags }: Compilation, lines: string[]) {
  const [top, cwd] = [getTopFolder(box), box.paths.work];
  const code = files.map(({ location, bytes }) => ({
    path: top + location,
    content: bytesOf(createCodeFile("", bytes)),
  }));
  const script = { path: `${cwd}/compile.sh`, content: ['flags=("$@"); mkdir out', ...lines].join("\n") };
  const args = [script.path, ...includeFolders.map((folder) => `-I${top}${folder}`), ...flags];
  const command = { program: "bash", args };
  const result = await runTool(box, { files: [...code, script], command, cwd, collect: [`${cwd}/out`] });
  const cause = describeAbnormalEnd(result, box.caps.buildTimeoutSecs);
  if (cause) throw new UsageError(`The C cannot be compiled: the compiler ${cause}.`);
  return (name: string) => result.collected.get(`${cwd}/out/${name}`)?.toString();
}
