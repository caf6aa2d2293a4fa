/** Which of a project's files its build read on the way to a recipe's C: grammars, scripts, data and build files. */
import { basename, dirname, relative, resolve } from "node:path/posix";
import { isReadByMake } from "../../../domain/build-system.ts";
import type { File } from "../../../domain/files.ts";
import { groupBy } from "../../../domain/lists.ts";
import type { ProjectSystem, Recipe } from "../../../domain/recipe.ts";
import type { LoggedProcess } from "../../recorder.ts";
import { inFolder } from "../recipe-script.ts";

type Noted = Pick<Recipe, "system" | "sources" | "generated" | "units">;

/** What autotools and gnulib put into every project. */
const BOILERPLATE =
  /^(configure|config\.(status|guess|sub|rpath)|ylwrap|depcomp|compile|missing|install-sh|ar-lib|libtool|ltmain\.sh|move-if-change|mkinstalldirs)$/;
const GENERATED_MAKEFILE = /^#.*\bgenerated (automatically )?(by|from)\b/im;

/** They are read before the build begins, when nothing is logged. */
const READ_TO_CONFIGURE: Partial<Record<ProjectSystem, RegExp>> = {
  cmake: /^CMakeLists\.txt$/,
  meson: /^meson\.build$/,
  autoreconf: /^(configure\.(ac|in)|Makefile\.am)$/,
};

/** `folder` is the program's in the box, and `files` are those of its `test_case/`, as they were shipped. */
export function findBuildInputs(recipe: Noted, processes: LoggedProcess[], folder: string, files: File[]): string[] {
  const parents = findParents(processes);
  const drivers = findDrivers(recipe, processes, parents, folder);
  const inProject = (path: string) => relative(`${folder}/test_case`, path);
  const generated = recipe.generated.map(({ path }) => `${folder}/${path}`);
  const traceBack = createTracer(processes, parents, drivers);
  // A generator that is linked with the program's own archive takes little from it that the program does not.
  const isSharedArchive = (path: string) =>
    path.endsWith(".a") && traceBack([path]).some((input) => recipe.sources.includes(inProject(input)));
  const used = new Set(traceBack(generated, isSharedArchive).map(inProject));
  const readByDrivers = new Set([...drivers].flatMap(({ reads }) => reads.map(inProject)));
  const run = new Set(
    [...drivers].flatMap(({ argv, cwd }) => argv.slice(1, 3).map((word) => inProject(resolve(cwd, word)))),
  );

  const made = [...recipe.sources, ...used];
  const isAboveSource = (path: string) =>
    dirname(path) === "." || made.some((each) => each.startsWith(`${dirname(path)}/`));
  const isInput = ({ path, content, encoding }: File) => {
    if (recipe.sources.includes(path) || BOILERPLATE.test(basename(path))) return false;
    if (isReadByMake(path) && GENERATED_MAKEFILE.test(content.slice(0, 500))) return false;
    if (used.has(path) || isGrammarOf(recipe.sources, path)) return true;
    if (READ_TO_CONFIGURE[recipe.system]?.test(basename(path))) return isAboveSource(path);
    // A shell also opens what it redirects, which may be for a test that the build runs.
    return !encoding && readByDrivers.has(path) && (isReadByMake(path) || run.has(path));
  };
  return files
    .filter(isInput)
    .map(({ path }) => path)
    .sort();
}

/** A release often holds the parser that its grammar made, and then no tool reads the grammar. */
const isGrammarOf = (sources: string[], path: string) =>
  /\.[yl]$/.test(path) && [".c", ".tab.c", ".yy.c"].some((ending) => sources.includes(path.slice(0, -2) + ending));

/**
 * Whether the process is a configure step. That reads every template of the project, those of its tests too, so its
 * inputs are not followed. What it writes is shown instead.
 */
function configures({ argv }: LoggedProcess): boolean {
  const [program = "", first = ""] = argv.map((word) => basename(word));
  if (program === "cmake") return !argv.includes("-E") && !argv.includes("-P");
  return (
    ["configure", "config.status", "autoreconf"].includes(first) || (first === "meson" && argv[2] !== "--internal")
  );
}

type Parents = Map<LoggedProcess, LoggedProcess | undefined>;

/** What a process was before an `exec` counts as its parent. */
function findParents(processes: LoggedProcess[]): Parents {
  const parents: Parents = new Map();
  const latest = new Map<number, LoggedProcess>();
  for (const each of processes) {
    const earlier = latest.get(each.pid);
    parents.set(each, earlier?.parent === each.parent ? earlier : latest.get(each.parent));
    latest.set(each.pid, each);
  }
  return parents;
}

/** The processes under which the program's own C is compiled: make, or a script, which do many other things too. */
function findDrivers({ units }: Noted, processes: LoggedProcess[], parents: Parents, folder: string) {
  const compilations = new Set(
    units.map((unit) => {
      const cwd = resolve(folder, unit.folder);
      return `${cwd}\0${resolve(cwd, inFolder(unit.source, folder))}`;
    }),
  );
  const drivers = new Set<LoggedProcess>();
  for (const each of processes) {
    if (basename(each.executable) !== "cc1" || !each.reads.some((path) => compilations.has(`${each.cwd}\0${path}`)))
      continue;
    for (let above = parents.get(each); above; above = parents.get(above)) drivers.add(above);
  }
  return drivers;
}

/**
 * Gives a function from some files to those that they were made from, however indirectly.
 * A step is one command of make's, or of another driver's,
 * with all that it starts. Whatever it wrote is taken to depend on all that it read.
 */
function createTracer(processes: LoggedProcess[], parents: Parents, drivers: Set<LoggedProcess>) {
  const isDriver = (each: LoggedProcess) => drivers.has(each) || /^(g?make|ninja)$/.test(basename(each.executable));
  const stepOf = new Map<LoggedProcess, number>();
  const writers = new Map<string, number[]>();
  for (const [index, each] of processes.entries()) {
    const parent = parents.get(each);
    if (!isDriver(each)) stepOf.set(each, (parent && stepOf.get(parent)) ?? index);
    if (basename(each.executable) === "touch") continue;
    for (const path of [...each.writes, each.stdout ?? "/dev/null"]) {
      if (path.startsWith("/dev/")) continue;
      const known = writers.get(path) ?? [];
      writers.set(path, known);
      known.push(index);
    }
  }

  const steps = groupBy(processes.entries(), ([, each]) => stepOf.get(each));
  return (paths: string[], isPassedOver: (path: string) => boolean = () => false): string[] => {
    const needed = new Set<number>();
    const inputs = new Set<string>();
    const follow = (path: string, before: number) => {
      if (writers.has(path) && isPassedOver(path)) return;
      const earlier = (writers.get(path) ?? []).filter((index) => index <= before);
      if (earlier.length === 0) inputs.add(path);
      for (const writer of earlier.flatMap((index) => processes[index] ?? [])) {
        const step = stepOf.get(writer);
        if (step !== undefined) needed.add(step);
      }
    };
    for (const path of paths) if (writers.has(path)) follow(path, Infinity);
    for (const step of needed) {
      const members = steps.get(step) ?? [];
      if (members.some(([, each]) => configures(each))) continue;
      const end = members.at(-1)?.[0] ?? 0;
      for (const [, { executable, reads, writes, stdin }] of members) {
        // To append to a log counts as a read, and would tie the step to every earlier one.
        for (const path of [executable, ...reads.filter((read) => !writes.includes(read))]) follow(path, end);
        // The two ends of a pipe start in either order.
        if (stdin) follow(stdin, stdin.startsWith("pipe:") ? Infinity : end);
      }
    }
    return [...inputs].filter((path) => path.startsWith("/"));
  };
}
