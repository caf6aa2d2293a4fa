/** How each build system is run, and is given our flags. Every script starts in the program's folder. */
import { posix } from "node:path";
import { quote } from "shlex";
import { type BuildSystem, hasCMakeLists, isReadByMake, makefileOf } from "../../domain/build-system.ts";
import { binaryNameOf } from "../../domain/crate.ts";
import { bytesOf, type File } from "../../domain/files.ts";
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import type { Placement } from "../../sandbox/sandbox.ts";
import { getTaskKind } from "../task-kinds.ts";
import { executableFile } from "../tool.ts";
import { DEPENDENCY_FILES, LIST_DEPENDENCIES } from "./compiled-files.ts";

export interface Recipe {
  /** For messages. */
  buildFile: string;
  /** What goes into `test_case/`. */
  files: File[];
  /** For the compiler, before those of `build.json`. */
  flags: string[];
  script: string;
  args: string[];
}

/** `project(name)` alone also asks for C++, which no C program uses and the image lacks. */
const NO_CXX = "-DCMAKE_CXX_COMPILER=cc -DCMAKE_CXX_COMPILER_FORCED=ON -DCMAKE_CXX_COMPILER_ID_RUN=ON";

/** What was built is run from one flat folder, so binaries look for their libraries beside themselves. */
const CMAKE = `if command -v ninja > /dev/null; then export CMAKE_GENERATOR=Ninja; fi
source=$1 && shift && cmake -S "$source" -B build-ninja '-DCMAKE_BUILD_RPATH=$ORIGIN' ${NO_CXX} "$@" > /dev/null &&
cmake --build build-ninja --parallel 2 >&2 && ${LIST_DEPENDENCIES}`;

/** A preset may ask for clang or ccache, and the sandbox has only its own tools. */
const NAMES_A_TOOL = /^CMAKE_(\w+_COMPILER(_LAUNCHER)?|MAKE_PROGRAM)$/;

function cmake(_: VectorProgram, c: OriginalC, folder: string): Recipe {
  const source = hasCMakeLists(c.outerFiles) ? folder : `${folder}/test_case`;
  const variables = Object.entries(c.variables)
    .filter(([name]) => !NAMES_A_TOOL.test(name))
    .map(([name, value]) => `-D${name}=${value.replaceAll("${sourceDir}", () => source)}`);
  const args = [source, ...variables];
  return { buildFile: "test_case/CMakeLists.txt", files: c.files, flags: [], script: CMAKE, args };
}

/**
 * The default goal, then the binary that `build.json` names if that has not made it. One job at a time, since many a
 * Makefile is right only in that order.
 */
const MAKE = `export SOURCE_LIST="$PWD/${DEPENDENCY_FILES.make}" && cd test_case || exit
make > /dev/null; status=$?
[ -z "$1" ] && exit $status
[ -n "$(find . -path "*/$1" ! -type d -newer "$STAMP")" ] && exit 0
[ $status = 0 ] && ! make -n -- "$1" > /dev/null 2>&1 && exit 0
make -- "$1" > /dev/null`;

/** ELF, an archive, Mach-O and Windows. */
const COMPILED = /^(7f454c46|213c617263683e|c[ef]faedfe|cafebabe|4d5a)/;

/** Make would take it to be up to date, or follow it to the headers of another machine. */
function isLeftByEarlierBuild(file: File): boolean {
  if (file.encoding) return COMPILED.test(bytesOf(file).toString("hex", 0, 8));
  return file.path.endsWith(".d") && /^\S+\.o\b.*:/.test(file.content);
}

function make(_: VectorProgram, c: OriginalC): Recipe {
  const files = c.files
    .filter((file) => !isLeftByEarlierBuild(file))
    .map((file) =>
      isReadByMake(file.path) && !file.encoding ? { ...file, content: withPlainCompilerNames(file.content) } : file,
    );
  // Our compiler may warn where the author's did not.
  const flags = ["-Wno-error", "-Wl,-rpath,$ORIGIN"];
  return { buildFile: `test_case/${makefileOf(c)}`, files, flags, script: MAKE, args: [c.binary ?? ""] };
}

/** Atomics of floats and of wide structs are standard C, but gcc keeps them in a library. */
const CC = `atomic=$(cc -print-file-name=libatomic.a) && [ -f "$atomic" ] && set -- "$@" -latomic
mkdir build-ninja && DEPENDENCIES_OUTPUT=${DEPENDENCY_FILES.make} cc "$@" -lm`;

function cc(program: VectorProgram, c: OriginalC): Recipe {
  const paths = c.files.map(({ path }) => `test_case/${path}`);
  const includes = new Set(paths.map((path) => `-I${path.slice(0, path.lastIndexOf("/"))}`));
  const sources = paths.filter((path) => path.endsWith(".c"));
  const output = [...getTaskKind(program.type).c.flags, "-o", `build-ninja/${c.binary ?? binaryNameOf(program)}`];
  return { buildFile: "test_case/", files: c.files, flags: [], script: CC, args: [...includes, ...sources, ...output] };
}

/** `folder` is the program's in the box. */
export const RECIPES: Record<BuildSystem, (program: VectorProgram, c: OriginalC, folder: string) => Recipe> = {
  cmake,
  make,
  cc,
};

const COMPILERS = ["cc", "gcc", "clang", "c89", "c99"];
/** Such as `/usr/bin/gcc`, `gcc-13` or `x86_64-linux-gnu-gcc`, none of which would find the wrapper. */
const OTHER_SPELLING =
  /(?<=^|[\s=@"'])(?:\/[\w./-]*\/)?(?:\w+-linux-gnu-)?(cc|gcc|clang)(?:-\d+(?:\.\d+)*)?(?=[\s"']|$)/gm;

/** For a shell script, before the build. `$WRAPPERS` is their folder. */
export const USE_WRAPPERS = `REAL_CC=$(command -v cc) && export REAL_CC PATH="$WRAPPERS:$PATH"`;

/**
 * Lists what a compilation reads, after a line that names its folder. It is a run of its own, since the compiler
 * writes one list only, and the Makefile may want that.
 */
const LIST_SOURCES = `list_sources() {
  skip=
  for arg; do
    shift
    if [ -n "$skip" ]; then skip=; continue; fi
    case $arg in
      -o | -MF | -MT | -MQ) skip=1 ;;
      -o* | -M* | -Wp,-M*) ;;
      *) set -- "$@" "$arg" ;;
    esac
  done
  echo "# $PWD" && "$REAL_CC" "$@" -MM
}`;

/** Stand-ins for the compiler under each of its names, so that our flags reach it whatever a build file sets. */
export function compilerWrappers(folder: string, flags: string[]): Placement[] {
  const extra = flags.map(quote).join(" ");
  const content = `#!/bin/sh
# A question, such as --version.
case $#$1 in 1-*) exec "$REAL_CC" "$1" ;; esac
${LIST_SOURCES}
previous= shared= compiles=
for arg; do
  shift
  # A snapshot has no empty folder, such as obj/.
  case "$previous $arg" in "-o "*/*) mkdir -p "\${arg%/*}/" ;; esac
  previous=$arg
  case $arg in
    # The sanitizers need dynamic linking.
    -static) continue ;;
    # Said again at the end, since a flag such as -no-pie would undo it.
    -shared | -fPIC | -fpic) shared="$shared $arg" ;;
    *.c) compiles=1 ;;
  esac
  set -- "$@" "$arg"
done
set -- "$@" ${extra} $shared
if [ -n "$compiles" ] && [ -n "$SOURCE_LIST" ]; then list_sources "$@" >> "$SOURCE_LIST" 2> /dev/null < /dev/null; fi
exec "$REAL_CC" "$@"
`;
  return COMPILERS.map((name) => executableFile(`${folder}/${name}`, content));
}

export const withPlainCompilerNames = (makefile: string): string => makefile.replace(OTHER_SPELLING, "$1");

const TAKES_A_PATH = /^(-I|-L|-iquote|-isystem)(.*)$/;

/** A program's own flags name folders from `test_case/`, and the compiler may be run anywhere. */
export function withAbsolutePaths(flags: string[], source: string): string[] {
  return flags.map((flag, index) => {
    const [, option, path] = TAKES_A_PATH.exec(flag) ?? [];
    if (path) return `${option}${posix.resolve(source, path)}`;
    const followsOption = TAKES_A_PATH.exec(flags[index - 1] ?? "")?.[2] === "";
    return followsOption ? posix.resolve(source, flag) : flag;
  });
}
