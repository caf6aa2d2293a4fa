/** What an agent finds in its box, and what is taken of the project that it leaves there. */
import { posix } from "node:path";
import { parse, stringify } from "smol-toml";
import { projectRootOf } from "../domain/crate.ts";
import { byPath, createFile, type File, isAtOrBelow } from "../domain/files.ts";
import type { Program } from "../domain/program.ts";
import { MANIFEST, withoutLeftovers } from "../domain/project.ts";
import type { Settings } from "../domain/settings.ts";
import { supportFor } from "../domain/tested-crate.ts";
import { allowedCrates } from "../grading/cargo/allowed-crates.ts";
import { prepareCrates } from "../grading/cargo/crates.ts";
import { withManifest } from "../grading/cargo/manifests.ts";
import { isInProject } from "../grading/cargo/project-files.ts";
import { type Crates, projectFolder } from "../grading/cargo/run-cargo.ts";
import { prepareDependencies, withCrateManifest } from "../grading/crate-tests/library.ts";
import type { Grader } from "../grading/grader.ts";
import { placed } from "../grading/tool.ts";
import type { Command, Paths, Placement } from "../sandbox/sandbox.ts";
import type { RunRecords } from "../store/run-records.ts";
import { withoutTopFolder } from "../translators/replies/place-files.ts";
import { type HowToBuild, placeSource } from "./original.ts";

export function agentPathsIn(paths: Paths, { name }: Pick<Program, "name">) {
  // Many a CMakeLists.txt names its library after the program's folder.
  const original = `${paths.work}/original/${name}`;
  return {
    project: projectFolder(paths),
    original,
    source: `${original}/test_case`,
    buildScript: `${paths.work}/build-c.sh`,
    task: `${paths.work}/task.md`,
    cmakeSettings: `${paths.work}/no-cxx.cmake`,
    crates: `${paths.tmp}/crates.tar`,
    /** Where their sources are unpacked. */
    vendor: `${paths.work}/vendor`,
  };
}

export interface AgentWorkspace {
  program: Program;
  crates: Crates;
  howToBuild?: HowToBuild;
  /** What the round's last attempt left, if anything. */
  earlier: File[];
  task: string;
}

/** Those that its project will be built with. May compile them, so call it before taking a box. */
export function prepareCratesFor(program: Program, grader: Grader, settings: Settings, records: RunRecords) {
  return program.type === "crate"
    ? prepareDependencies(grader, program.crate, records)
    : prepareCrates(grader, allowedCrates(settings), records);
}

/** `project(name)` alone also asks for C++, which no C program uses and the image lacks. */
const NO_CXX = "set(CMAKE_CXX_COMPILER cc)\nset(CMAKE_CXX_COMPILER_FORCED ON)\nset(CMAKE_CXX_COMPILER_ID_RUN ON)\n";

/** No vector, runner, test or other translation is among these. */
export function filesToPlace(paths: Paths, workspace: AgentWorkspace): Placement[] {
  const { program, crates, earlier, task, howToBuild } = workspace;
  const places = agentPathsIn(paths, program);
  const given = startingFiles(workspace).filter(({ path }) => !earlier.some((own) => overlap(own.path, path)));
  return [
    ...placeSource(program, places, howToBuild),
    ...placed([...given, ...earlier], places.project),
    { path: `${places.project}/Cargo.lock`, content: crates.lock },
    { path: places.task, content: task },
    { path: places.cmakeSettings, content: NO_CXX },
    placeCrates(paths, workspace),
  ];
}

/** All that a box needs beside a checkpoint. */
export function placeCrates(paths: Paths, { program, crates }: AgentWorkspace): Placement {
  return { path: agentPathsIn(paths, program).crates, content: crates.archive };
}

/** Whether the two cannot both be files. */
const overlap = (a: string, b: string) => isAtOrBelow(b, a) || isAtOrBelow(a, b);

/** A Cargo.toml that builds what the task wants. A crate also has its interfaces, and the code that declares them. */
function startingFiles({ program, crates }: AgentWorkspace): File[] {
  if (program.type === "crate") {
    const { crate } = program;
    return withCrateManifest(crate, [...supportFor(crate, crate.interfaces), ...crate.interfaces]);
  }
  const bare = withManifest([{ path: projectRootOf(program.type), content: "" }], program);
  const tables = parse(bare.find(({ path }) => path === MANIFEST)?.content ?? "");
  return [{ path: MANIFEST, content: stringify({ ...tables, dependencies: crates.versions }) }];
}

/** How the output begins when the agent itself never ran. */
export const NOT_SET_UP = "oxbench: the crates cannot be unpacked";

/** Cargo finds `.cargo/` and `vendor/` above the project, and the crates compiled in its own `target/`. */
const SET_UP = `
log=$({ tar -xf "$1" -C .. && rm "$1" && mv ../target . && mkdir -p src; } 2>&1) ||
  { echo "${NOT_SET_UP}: $log"; exit 1; }
shift
exec "$@"`;

/** Among restored files, which it leaves as they are. Compiled crates that cannot be put back are compiled again. */
const SET_UP_AGAIN = `
log=$(tar -xf "$1" -C .. vendor 2>&1) || { echo "${NOT_SET_UP}: $log"; exit 1; }
[ ! -d target ] || tar -xkf "$1" target 2>/dev/null
rm "$1"
shift
exec "$@"`;

export function afterSetUp(
  command: Command,
  paths: Paths,
  { program, crates }: AgentWorkspace,
  resumes: boolean,
): Command {
  const places = agentPathsIn(paths, program);
  return {
    program: "/bin/sh",
    args: ["-c", resumes ? SET_UP_AGAIN : SET_UP, "sh", places.crates, command.program, ...command.args],
    env: {
      ...crates.env,
      CARGO_NET_OFFLINE: "true",
      CMAKE_TOOLCHAIN_FILE: places.cmakeSettings,
      OXBENCH_SOURCE: places.source,
      OXBENCH_TASK: places.task,
      ...command.env,
    },
  };
}

/** `collected` is by path in the project. Gives nothing if the agent added nothing to what it was given. */
export function projectLeft(collected: Map<string, Buffer>, workspace: AgentWorkspace): File[] | undefined {
  const marks = [...collected.keys()].filter((path) => path.endsWith("/CMakeCache.txt"));
  const built = marks.map((path) => `${posix.dirname(path)}/`);
  const isCode = (path: string) => path.endsWith(".rs") || posix.basename(path) === MANIFEST;
  const isOutput = (path: string) =>
    path === "Cargo.lock" || (!isCode(path) && built.some((folder) => path.startsWith(folder)));
  const wouldBeRefused = (path: string) => !isInProject(path) || /(^|\/)Cargo\.(toml|lock)\//.test(path);
  // Only text is ever built, and a binary that was left lying about must not cost the project its limit.
  const files = [...collected]
    .filter(([path]) => !isOutput(path) && !wouldBeRefused(path))
    .map(([path, bytes]) => createFile(path, bytes))
    .filter(({ encoding }) => !encoding)
    .sort(byPath);

  const given = new Map(startingFiles(workspace).map(({ path, content }) => [path, content]));
  const own = files.filter(({ path, content }) => given.get(path) !== content);
  if (own.length === 0) return undefined;
  // Without our manifest, a project is built by the same rules as a plain model's that has none.
  return withoutLeftovers(workspace.program.type === "crate" ? files : withoutTopFolder(own));
}
