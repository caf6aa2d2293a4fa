/** How each build system is run. Every script starts in `$ROOT`, the project's top folder, and `$1` is `--binary`. */
import { quote } from "shlex";
import { hasCMakeLists } from "../../../domain/build-system.ts";
import type { OriginalC } from "../../../domain/program.ts";
import type { ProjectSystem } from "../../../domain/recipe.ts";
import { JOBS } from "../recipe-script.ts";
import { withPlainCompilerNames } from "./compiler-wrappers.ts";

/** One way to build a project. */
export interface BuildPlan {
  system: ProjectSystem;
  /** The folder that has its build file, relative to the project's top folder. */
  subfolder?: string;
  /** The configure script, the Makefile if make would not find it, or the user's command. */
  entry?: string;
  /** If only a library will do. It and its tests are then built even where the project leaves them out unless asked. */
  library?: { name?: string };
}

/** Beside `test_case/`, where no pattern in a build file finds what CMake generates. */
const BUILD_FOLDER = "build-ninja";

/**
 * The script's own status says whether all went well, but only a missing program is a failure. So each build keeps
 * going after an error, and then asks for the binary by name if the default goal has not made it.
 */
export const SHELL_FUNCTIONS = `name=\${1##*/}
# Called once the project is configured, which takes thousands of processes whose files we need not know.
log_files() { export LD_PRELOAD="$logger"; }
is_built() { [ -z "$name" ] || [ -n "$(find "$ROOT/.." -name "$name" ! -type d -perm -100 -newer "$STAMP")" ]; }
make_binary() {
  is_built && return
  if $make -n -- "$1" > /dev/null 2>&1; then $make -k -- "$1" || status=1; fi
  is_built && return
  grep -rlwF --include=[Mm]akefile -e "$name" -- */ | sort | while read -r file; do
    is_built || make -k -C "\${file%/*}"
    is_built || make -k -C "\${file%/*}" -- "$name"
  done
}
list_rules() { $make -pRrq .no-such-goal 2> /dev/null; }
# Such a default goal would run the tests once more than is needed.
only_tests() { [ -n "$library" ] && list_rules | grep -qE '^\\.DEFAULT_GOAL := (check|tests?)$'; }
has_library() { [ -n "$(find "$ROOT/.." \\( -iname "$library.a" -o -iname "$library.so*" \\) -type f -newer "$STAMP")" ]; }
make_library() {
  [ -n "$library" ] && ! has_library || return 0
  list_rules | awk -F: '/^# Not a target/ { getline; next } /^[^#%= \\t]+:($|[^=])/ { print $1 }' | sort > "$TESTS.goals"
  for kind in '\\.(so[.0-9]*|la)$' '^(lib|build)?[-_]?(shared|dynamic|so)[-_]?(lib|library)?$' '^lib(s|rary|raries)?$' '\\.a$' \\
      '^(lib|build)?[-_]?static[-_]?(lib|library)?$' '^(all|build|linux|release|package)$'; do
    for goal in $(grep -E "$kind" "$TESTS.goals"); do has_library || $make -k -- "$goal"; done
  done
  for folder in lib src source; do has_library || [ ! -f $folder/Makefile ] || make -k -C $folder; done
  has_library || $make -k || status=1
}
find_make_tests() {
  list_rules | awk '/^# Not a target/ { getline; next } /^(check|tests?):/' > "$TESTS.all"
  for goal in check test tests; do
    if grep -q "^$goal:" "$TESTS.all"; then echo "$make -k $goal" > "$TESTS"; return; fi
  done
}
make=make
# Or a later pass would take what a generator left half written to be up to date.
export GNUMAKEFLAGS=--eval=.DELETE_ON_ERROR:`;

const FINISH_MAKE = `make_binary "$1"; make_library; find_make_tests; exit $status`;

/** One job at a time, since many a Makefile is right only in that order. */
const MAKE = `log_files; only_tests || $make -k; status=$?; ${FINISH_MAKE}`;

/** What automake writes is meant for parallel jobs. A second pass mends what a rule written by hand got wrong. */
const CONFIGURED_MAKE = `log_files
if [ -f Makefile.am ] && make -k -j${JOBS}; then status=0; ${FINISH_MAKE}; fi
${MAKE}`;

/** The manual is no part of the program. */
const NO_MAKEINFO = `command -v makeinfo > /dev/null || export MAKEINFO=true`;

const configure = (script: string) => `${NO_MAKEINFO}
chmod +x ${quote(script)} && ./${quote(script)} || exit
${CONFIGURED_MAKE}`;

/** A project's own script may want git or a network, and then autoreconf alone often does. */
const AUTORECONF = `rm -f configure
for script in autogen.sh bootstrap bootstrap.sh buildconf; do
  if [ -f $script ]; then chmod +x $script; NOCONFIGURE=1 ./$script || rm -f configure; break; fi
done
[ -f configure ] || autoreconf -fi || exit
${configure("configure")}`;

/** `project(name)` alone also asks for C++, which no C program uses and the image lacks. */
const NO_CXX = "-DCMAKE_CXX_COMPILER=cc -DCMAKE_CXX_COMPILER_FORCED=ON -DCMAKE_CXX_COMPILER_ID_RUN=ON";
/** The sandbox has valgrind for its own use. Tests that find it run under it, for minutes, and cannot be recorded. */
const NO_VALGRIND = "--no-warn-unused-cli -DCMAKE_DISABLE_FIND_PACKAGE_Valgrind=ON";
/** `generate_export_header` would ask the C++ compiler, and a library that hides its symbols would then export none. */
const CAN_EXPORT = "-DCOMPILER_HAS_HIDDEN_VISIBILITY=1";
/** A preset may ask for clang or ccache, and the sandbox has only its own tools. */
const NAMES_A_TOOL = /^CMAKE_(\w+_COMPILER(_LAUNCHER)?|MAKE_PROGRAM)$/;

/** For a project with no tests as it is configured. An option that it cannot meet is turned off again. */
const TURN_ON_CMAKE_TESTS = `if ! ctest --test-dir ${BUILD_FOLDER} -N | grep -q 'Total Tests: [1-9]'; then
  for option in $(grep -iE '^\\w*(TESTS?|TESTING|EXAMPLES?):BOOL=(OFF|FALSE|NO|0)$' ${BUILD_FOLDER}/CMakeCache.txt |
      grep -viE 'NO_|DISABLE|SKIP|WITHOUT|INSTALL|FUZZ|VALGRIND|PERF|BENCH|COVERAGE' | cut -d: -f1); do
    cmake "-D$option=ON" ${BUILD_FOLDER} > /dev/null 2>&1 || cmake "-D$option=OFF" ${BUILD_FOLDER}
  done
fi`;

/** Those that the default target leaves out. */
const BUILD_CMAKE_TESTS = `for target in $(ctest -N 2>&1 | sed -n 's/^Could not find executable //p' | sed 's,.*/,,' | sort -u); do
  cmake --build . --parallel ${JOBS} --target "$target" > /dev/null 2>&1
done`;

function cmake(source: string, variables: OriginalC["variables"], needsTests = false): string {
  const settings = Object.entries(variables)
    .filter(([name]) => !NAMES_A_TOOL.test(name))
    .map(([name, value]) => quote(`-D${name}=${value.replaceAll("${sourceDir}", () => source)}`));
  return `if command -v ninja > /dev/null; then export CMAKE_GENERATOR=Ninja; keep_going='-k 0'; else keep_going=-k; fi
cd "$ROOT/.." && cmake -S ${quote(source)} -B ${BUILD_FOLDER} '-DCMAKE_BUILD_RPATH=$ORIGIN' ${NO_CXX} ${CAN_EXPORT} ${NO_VALGRIND} ${settings.join(" ")} || exit
${needsTests ? TURN_ON_CMAKE_TESTS : ""}
log_files
cd ${BUILD_FOLDER} && cmake --build . --parallel ${JOBS} -- $keep_going; status=$?
is_built || cmake --build . --parallel ${JOBS} --target "$name" 2>&1 | grep -v 'unknown target'
${needsTests ? BUILD_CMAKE_TESTS : ""}
if [ -f CTestTestfile.cmake ]; then echo ctest > "$TESTS"; fi
exit $status`;
}

const TURN_ON_MESON_TESTS = `grep -q '"cmd"' meson-info/intro-tests.json ||
for option in $(grep -oiE '"name": "((build|enable|with)[-_])?(unit[-_]?)?test(s|ing)?"' meson-info/intro-buildoptions.json | cut -d'"' -f4); do
  meson setup --reconfigure "-D$option=true" . "$source" || meson setup --reconfigure "-D$option=enabled" . "$source"
done > /dev/null 2>&1`;

/** No subproject is downloaded, since a box has no network. */
const meson = (needsTests = false) => `source=$PWD
meson setup --wrap-mode=nodownload "$ROOT/../${BUILD_FOLDER}" && cd "$ROOT/../${BUILD_FOLDER}" || exit
${needsTests ? TURN_ON_MESON_TESTS : ""}
log_files
ninja -k 0 -j${JOBS}; status=$?
is_built || meson compile -j${JOBS} "$name:executable" > /dev/null
if grep -q '"cmd"' meson-info/intro-tests.json; then echo 'meson test' > "$TESTS"; fi
exit $status`;

/** It may run any of the others, in a folder of its choice. */
const ownCommand = (command: string) => `log_files; sh -c ${quote(withPlainCompilerNames(command))}; status=$?
find_make_tests
for folder in . *; do
  if [ -f "$folder/CTestTestfile.cmake" ]; then echo "ctest --test-dir '$folder'" > "$TESTS"; break; fi
  if grep -qs '"cmd"' "$folder/meson-info/intro-tests.json"; then echo "meson test -C '$folder'" > "$TESTS"; break; fi
done
exit $status`;

/** `folder` is the program's in the box. */
export function planBuild(
  { system, subfolder, entry, library }: BuildPlan,
  { outerFiles, variables }: Pick<OriginalC, "outerFiles" | "variables">,
  folder: string,
): { script: string; buildFolder: string } {
  const source = [folder, "test_case", ...(subfolder ? [subfolder] : [])].join("/");
  const needsTests = library !== undefined;
  const pattern = library ? `*${library.name?.replace(/^lib/, "") ?? ""}*` : "";
  const inSource = (script: string) => ({
    script: `library=${quote(pattern)}\ncd ${quote(source)} || exit\n${script}`,
    buildFolder: source,
  });
  const apart = (script: string) => ({ ...inSource(script), buildFolder: `${folder}/${BUILD_FOLDER}` });
  switch (system) {
    case "configure":
      return inSource(configure(entry ?? "configure"));
    case "cmake":
      return apart(cmake(hasCMakeLists(outerFiles) ? folder : source, variables, needsTests));
    case "make":
      return inSource(entry ? `make=${quote(`make -f ${entry}`)}\n${MAKE}` : MAKE);
    case "meson":
      return apart(meson(needsTests));
    case "autoreconf":
      return inSource(AUTORECONF);
    case "command":
      return inSource(ownCommand(entry ?? ""));
  }
}
