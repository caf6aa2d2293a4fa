/** A script that stands in for the compiler under each of its names, so that our flags reach it whatever a build file sets. */
import { posix } from "node:path";
import { quote } from "shlex";
import type { Placement } from "../../sandbox/sandbox.ts";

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
  return COMPILERS.map((name) => ({ path: `${folder}/${name}`, content, executable: true }));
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
