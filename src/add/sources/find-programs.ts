/** Which programs the SOURCEs of `bench add` are, and the files of each, with all that they include. */
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { ancestry, findRealPath, isLitter, isTypedFolder, isWithin, warnOfStrayLinks } from "../../corpus/places.ts";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import type { Grader } from "../../grading/grader.ts";
import { findBuildPlans } from "../build/build-plans.ts";
import { type Included, splitIncludeFolders, withIncluded } from "./includes.ts";
import { groupIntoPrograms } from "./loose-c.ts";
import type { ObjectFacts } from "./objects.ts";
import { type ProjectFolder, readProjectFolder } from "./read-folder.ts";
import { readFile, type SourceFile } from "./user-files.ts";

export interface ProgramToAdd {
  name: string;
  /** How messages name it. */
  typed: string;
  /** The folder that becomes `test_case/`. */
  root: string;
  files: SourceFile[];
  /** Any folders that they name are relative to `root`. */
  cflags: string[];
  /** Present for a project that has a build of its own. */
  project?: ProjectFolder;
  /** The symlinks that were left out, since they lead out of what the user named. */
  strayLinks: string[];
  /** Present if it is to be a drop-in library, whatever else its build makes. `drivers` are the user's own clients. */
  dropIn?: { drivers: SourceFile[] };
}

/** C with no build file, which may be several programs. `root` is set if the user named its folder. */
interface LooseC extends Included {
  typed: string;
  root?: string;
  /** The .c files that may be compiled. */
  sources: SourceFile[];
  /** The headers that the user named. */
  headers: SourceFile[];
  /** Where includes are sought. */
  folders: string[];
  /** Less those folders. */
  flags: string[];
}

const WHAT_TO_NAME = "Name a .c file, or a project's folder.";

export const HOW_TO_ADD_MAIN =
  "Write a driver, which is a .c file whose main reads its arguments or standard input, calls the functions and " +
  "prints their results, and name it too. Or give the library a runner, as docs/reference/corpus-format.md says.";

interface SourceOptions {
  cflags: string[];
  build?: string;
  library?: string;
}

/** Reads what the user named, which needs no sandbox. */
export function findSources(operands: string[], options: SourceOptions, notify?: Notify): (ProgramToAdd | LooseC)[] {
  if (options.library !== undefined) return [findLibrarySource(operands, options, notify)];
  const folders = operands.filter((typed) => isTypedFolder(typed, WHAT_TO_NAME));
  const loose = operands.filter((typed) => !folders.includes(typed));
  const other = loose.find((typed) => !/\.[ch]$/.test(typed));
  if (other) throw new UsageError(`${other} is not C. ${WHAT_TO_NAME}`);
  if (options.build !== undefined && loose.length > 0) {
    throw new UsageError("--build runs in a project's folder. Name that folder.");
  }
  const named = [...new Map(loose.map(readFile).map((file) => [file.location, file])).values()];
  const found = folders.map((typed) => readSourceFolder(typed, options, notify));
  if (named.length === 0) return found;
  const c = readLooseC(loose.join(", "), named, options.cflags, []);
  warnOfStrayLinks(c.strayLinks, notify);
  return [...found, c];
}

/** One project, to be added as a drop-in library with or without `--library`, and any drivers for it. */
function findLibrarySource(operands: string[], options: SourceOptions, notify?: Notify): ProgramToAdd {
  const [folder, ...others] = operands.filter((typed) => isTypedFolder(typed, WHAT_TO_NAME));
  if (folder === undefined || others.length > 0) {
    throw new UsageError("A drop-in library is one project. Name its folder, and any drivers as .c files.");
  }
  const drivers = operands.filter((typed) => typed !== folder);
  const other = drivers.find((typed) => !/\.[ch]$/.test(typed));
  if (other) throw new UsageError(`${other} is not C. A driver is a .c file.`);
  const twin = drivers.find((typed, at) => drivers.findIndex((each) => basename(each) === basename(typed)) < at);
  if (twin) throw new UsageError(`Two drivers are named ${basename(twin)}. Rename one.`);
  const source = readSourceFolder(folder, options, notify);
  if ("sources" in source) {
    throw new UsageError(`${folder} has no build file. Say how its library is made: --build "cc -shared -fPIC …".`);
  }
  // The project's tool may be a program of the same corpus.
  const name = options.library === undefined ? source.name : `lib${options.library.replace(/^lib/, "")}`;
  return { ...source, name, dropIn: { drivers: drivers.map(readFile) } };
}

function readSourceFolder(typed: string, { cflags, build }: SourceOptions, notify?: Notify): ProgramToAdd | LooseC {
  const { files, shipped, strayLinks } = readProjectFolder(typed, notify);
  const root = resolve(typed);
  const paths = files.map(({ location }) => relative(root, location));
  const plans = findBuildPlans(paths, build);
  if (plans.length > 0)
    return { name: basename(root), typed, root, files, cflags, project: { ...shipped, plans }, strayLinks };
  if (!files.some(isC)) throw new UsageError(`${typed} holds no .c file and no build file.`);
  const headers = files.filter(({ location }) => location.endsWith(".h"));
  const nearby = [root, ...headers.map(({ location }) => dirname(location))];
  const c = readLooseC(typed, files.filter(isC), cflags, nearby);
  // Those within the folder have had their warning, under its real path.
  const real = (path: string) => join(findRealPath(root) ?? root, relative(root, path));
  const further = c.strayLinks.filter((path) => !strayLinks.some((link) => isWithin(link, real(path))));
  warnOfStrayLinks(further, notify);
  // A macro may name a header, which only the compiler then knows of.
  const unnamed = headers.filter((header) => !c.files.some(({ location }) => location === header.location));
  return { ...c, root, files: [...c.files, ...unnamed], strayLinks: [...strayLinks, ...further] };
}

function readLooseC(typed: string, given: SourceFile[], cflags: string[], nearby: string[]): LooseC {
  const { includeFolders, otherFlags: flags } = splitIncludeFolders(cflags);
  const folders = [...new Set([...includeFolders, ...nearby, ...given.map(({ location }) => dirname(location))])];
  const [sources, headers] = [given.filter(isC), given.filter((file) => !isC(file))];
  return { typed, sources, headers, folders, flags, ...withIncluded(given, folders) };
}

const isC = ({ location }: SourceFile) => location.endsWith(".c");

/** The compiler says which programs there are in C that has no build file. */
export async function findPrograms(
  grader: Grader,
  found: (ProgramToAdd | LooseC)[],
  givenName?: string,
): Promise<ProgramToAdd[]> {
  const ofEach = found.map(async (each) => ("sources" in each ? findLoosePrograms(grader, each) : [each]));
  const all = (await Promise.all(ofEach)).flat();
  if (givenName !== undefined && all.length > 1) {
    throw new UsageError(
      `--name is for one program, and these are several: ${all.map(({ name }) => name).join(", ")}.`,
    );
  }
  const programs = all.map((each) => ({ ...each, name: givenName ?? each.name }));
  for (const program of programs) {
    const { name, typed } = program;
    const twin = programs.find((each) => each !== program && each.name.toLowerCase() === name.toLowerCase());
    if (twin) throw new UsageError(`${typed} and ${twin.typed} would both be named ${name}. Rename one.`);
    if (isLitter(name) || ["", "target", "node_modules"].includes(name)) {
      throw new UsageError(`A program named "${name}" would not be found in a corpus. Rename ${typed}.`);
    }
  }
  return programs;
}

async function findLoosePrograms(grader: Grader, c: LooseC): Promise<ProgramToAdd[]> {
  const { typed, root } = c;
  const how = { files: c.files, includeFolders: c.folders, flags: c.flags };
  const groups = await grader.withOwnBox((box) => groupIntoPrograms(box, c.sources, how));
  if (groups.length === 0) throw new UsageError(`There is no main in ${typed}, so nothing to run. ${HOW_TO_ADD_MAIN}`);
  const programs = groups.map((parts) => toProgram(c, parts));
  return root && programs.length === 1 ? programs.map((each) => ({ ...each, name: basename(root), typed })) : programs;
}

function toProgram({ files: all, headers, folders, flags, strayLinks }: LooseC, parts: ObjectFacts[]): ProgramToAdd {
  const read = new Set(parts.flatMap(({ file, includes }) => [file.location, ...includes]));
  const named = withIncluded([...all.filter(({ location }) => read.has(location)), ...headers], folders);
  // Any other .c file is included only under a condition that does not hold, and would be compiled by itself.
  const files = named.files.filter((file) => read.has(file.location) || !isC(file));
  const main = parts[0]?.file.location ?? "";
  const places = [...files.map(({ location }) => location), ...named.searched];
  const root = ancestry(dirname(main)).find((up) => places.every((place) => isWithin(up, place))) ?? sep;
  const cflags = [...named.searched.map((folder) => `-I${relative(root, folder) || "."}`), ...flags];
  return { name: basename(main, ".c"), typed: relative(".", main), root, files, cflags, strayLinks };
}
