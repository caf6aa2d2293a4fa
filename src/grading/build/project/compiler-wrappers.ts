/** Stand-ins for the compiler and the linker, which note each step of a project's build and add no instrument. */
import { posix } from "node:path";
import { join } from "shlex";
import { BUILD_EPOCH } from "../../../domain/recipe.ts";
import type { Placement } from "../../../sandbox/sandbox.ts";
import { executableFile } from "../../tool.ts";

/**
 * Runs a step, and leaves a folder of notes: the command, a copy of each source and response file, which make may delete,
 * and the hashes of its files, by which an object is known wherever it is moved.
 */
const NOTE = `note() {
  step=$(mktemp -d "$notes/XXXXXX") || return
  printf '%s\\0' "$(pwd -P)" "$@" > "$step/command"
  at=0
  for arg; do
    shift
    case $arg in
      *.[cisS] | *.sx)
        if [ -f "$arg" ]; then cp -- "$arg" "$step/$at"; fi
        name=\${arg##*/} && if [ -f "\${name%.*}.o" ]; then set -- "$@" "\${name%.*}.o"; fi ;;
      @*)
        cp -- "\${arg#@}" "$step/$at"
        for name in $(cat "$step/$at"); do if [ -f "$name" ]; then set -- "$@" "$name"; fi; done ;;
      -o?*) arg=\${arg#-o} ;;
    esac
    if [ -f "$arg" ]; then set -- "$@" "$arg"; fi
    at=$((at + 1))
  done
  sha1sum -z -- "$@" a.out > "$step/hashes"
  echo "$step" >> "$notes/order"
} 2> /dev/null`;

/** The project's own instruments, and static linking, would keep a preloaded library out of the program. */
const LEFT_OUT =
  "-static | --static | -static-pie | -fsanitize=* | --coverage | -fprofile-arcs | -ftest-coverage | -pg";
/** What configure, CMake and Meson compile to learn about the machine. */
const PROBES = "*conftest* | */CMakeScratch/* | */CMakeTmp* | */CompilerId* | */meson-private*";

/** Our compiler may warn where the author's did not, so a warning is no error. */
const compiler = (first: string, cflags: string) => `#!/bin/sh
. "\${0%/*}/settings"
# A question, such as --version.
case $#$1 in 1-*) exec "$real_cc" "$1" ;; esac
set -- ${first} "$@"
previous= shared=
for arg; do
  shift
  # A snapshot has no empty folder, such as obj/.
  case "$previous $arg" in "-o "*/*) [ -d "\${arg%/*}/" ] || mkdir -p "\${arg%/*}/" ;; esac
  previous=$arg
  case $arg in
    ${LEFT_OUT}) continue ;;
    # Said again at the end, since a flag such as -no-pie would undo it.
    -shared | -fPIC | -fpic) shared="$shared $arg" ;;
  esac
  set -- "$@" "$arg"
done
case "$PWD $*" in ${PROBES}) exec "$real_cc" "$@" ${cflags} $shared ;; esac
"$real_cc" "$@" -Wno-error ${cflags} $shared || exit
${NOTE}
if [ -d "$notes" ]; then note "$@"; fi
`;

/** Only `ld -r` is a step of its own. */
const LINKER = `#!/bin/sh
. "\${0%/*}/settings"
case " $* " in *" -r "*) ;; *) exec "$real_ld" "$@" ;; esac
"$real_ld" "$@" || exit
${NOTE}
if [ -d "$notes" ]; then note "$@"; fi
`;

/** A build that writes the day into the program gets the one that `__DATE__` gives. The project's tests get today. */
const DATE = `#!/bin/sh
. "\${0%/*}/settings"
case " $*" in *" -"[rf]* | *" --reference"*) ;; *) if [ -d "$notes" ]; then set -- -d @${BUILD_EPOCH} "$@"; fi ;; esac
exec "$real_date" "$@"
`;

/** For a shell script, before the build. `$STAND_INS` and `$NOTES` are folders. */
export const USE_STAND_INS = `mkdir "$NOTES" &&
{ echo "notes='$NOTES'"; for tool in cc ld date; do echo "real_$tool='$(command -v $tool)'"; done; } > "$STAND_INS/settings" &&
for name in "$(cc -dumpmachine)-gcc" "gcc-$(cc -dumpversion)"; do ln -s cc "$STAND_INS/$name"; done &&
PATH="$STAND_INS:$PATH"`;

/** Before and after the build's own. Only the first are noted. */
export interface MoreFlags {
  first: string[];
  last: string[];
}

export function standIns(folder: string, compilers: string[], { first, last }: MoreFlags): Placement[] {
  const content = compiler(join(first), join(last));
  return [
    ...compilers.map((name) => executableFile(`${folder}/${name}`, content)),
    executableFile(`${folder}/ld`, LINKER),
    executableFile(`${folder}/date`, DATE),
  ];
}

/** Such as `/usr/bin/gcc`, `gcc-13` or `x86_64-linux-gnu-gcc`, none of which would find the stand-in. */
const OTHER_SPELLING =
  /(?<=^|[\s=@"'])(?:\/[\w./-]*\/)?(?:\w+-linux-gnu-)?(cc|gcc|clang)(?:-\d+(?:\.\d+)*)?(?=[\s"']|$)/gm;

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
