/** Which programs the SOURCEs of `bench add` are, and the files of each, with all that they include. */
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import {
  ancestry,
  findRealPath,
  getKind,
  isLitter,
  isTypedFolder,
  isWithin,
  leadsOutside,
  warnOfStrayLinks,
} from "../corpus/places.ts";
import type { Notify } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import { blankC } from "../domain/text/c-text.ts";
import { decodeText, describeInvalidText, isWideText } from "../domain/text/encoding.ts";
import { findBuildPlans } from "./build-plans.ts";
import { type Project, readFolder } from "./project.ts";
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
  project?: Project;
}

const WHAT_TO_NAME = "Name a .c file, or a project's folder.";
const MAY_HOLD_MAIN = /\.(c|h|inc|inl|in|y|l)$/;

export const HOW_TO_ADD_MAIN =
  "Write a driver, which is a .c file whose main reads its arguments or standard input, calls the functions and " +
  "prints their results, and name it too. Or give the library a runner, as docs/corpus.md says under Runners.";

interface SourceOptions {
  cflags: string[];
  build?: string;
  name?: string;
}

export function findSources(
  operands: string[],
  { cflags, build, name }: SourceOptions,
  notify?: Notify,
): ProgramToAdd[] {
  const folders = operands.filter((typed) => isTypedFolder(typed, WHAT_TO_NAME));
  const loose = operands.filter((typed) => !folders.includes(typed));
  const other = loose.find((typed) => !/\.[ch]$/.test(typed));
  if (other) throw new UsageError(`${other} is not C. ${WHAT_TO_NAME}`);
  if (build !== undefined && loose.length > 0)
    throw new UsageError("--build runs in a project's folder. Name that folder.");
  const looseFiles = loose.map(readFile);
  const sources = [
    ...folders.flatMap((typed) => programsOfFolder(typed, cflags, build, notify)),
    ...(loose.length > 0 ? programsOfFiles(loose.join(", "), looseFiles, cflags, [], notify) : []),
  ];
  if (name !== undefined && sources.length > 1) {
    throw new UsageError(
      `--name is for one program, and these are several: ${sources.map((each) => each.name).join(", ")}.`,
    );
  }
  for (const source of sources) {
    source.name = name ?? source.name;
    const twin = sources.find((each) => each !== source && each.name.toLowerCase() === source.name.toLowerCase());
    if (twin) throw new UsageError(`${source.typed} and ${twin.typed} would both be named ${source.name}. Rename one.`);
    if (isLitter(source.name) || ["", "target", "node_modules"].includes(source.name)) {
      throw new UsageError(`A program named "${source.name}" would not be found in a corpus. Rename ${source.typed}.`);
    }
  }
  return sources;
}

function programsOfFolder(typed: string, cflags: string[], build: string | undefined, notify?: Notify): ProgramToAdd[] {
  const { files, shipped } = readFolder(typed, notify);
  const root = resolve(typed);
  const name = basename(root);
  const plans = findBuildPlans(
    files.map(({ location }) => relative(root, location)),
    build,
  );
  if (plans.length > 0) {
    if (!files.some((file) => MAY_HOLD_MAIN.test(file.location) && hasMain(file))) throw noMain(typed);
    return [{ name, typed, root, files, cflags, project: { ...shipped, plans } }];
  }
  if (!files.some(isC)) throw new UsageError(`${typed} holds no .c file and no build file.`);
  const headers = files.filter(({ location }) => location.endsWith(".h"));
  const headerFolders = new Set(headers.map(({ location }) => dirname(location)));
  const programs = programsOfFiles(typed, files.filter(isC), cflags, [root, ...headerFolders], notify);
  return programs.length === 1 ? programs.map((program) => ({ ...program, name, typed })) : programs;
}

/** Each file with a `main` is a program, and is linked with all those that have none. */
function programsOfFiles(
  typed: string,
  given: SourceFile[],
  cflags: string[],
  nearby: string[],
  notify?: Notify,
): ProgramToAdd[] {
  const { includeFolders, otherFlags } = splitIncludeFolders(cflags);
  const distinct = [...new Map(given.map((file) => [file.location, file])).values()];
  const mains = distinct.filter((file) => isC(file) && hasMain(file));
  if (mains.length === 0) throw noMain(typed);
  const shared = distinct.filter((file) => !mains.includes(file));
  return mains.map((main) => {
    const { files, searched } = withIncluded([main, ...shared], [...includeFolders, ...nearby], notify);
    const places = [...files.map(({ location }) => location), ...searched];
    const root = ancestry(dirname(main.location)).find((up) => places.every((place) => isWithin(up, place))) ?? sep;
    const includes = searched.map((folder) => `-I${relative(root, folder) || "."}`);
    const name = basename(main.location, ".c");
    return { name, typed: relative(".", main.location), root, files, cflags: [...includes, ...otherFlags] };
  });
}

const isC = ({ location }: SourceFile) => location.endsWith(".c");
const noMain = (typed: string) => new UsageError(`There is no main in ${typed}, so nothing to run. ${HOW_TO_ADD_MAIN}`);

function hasMain({ location, bytes }: SourceFile): boolean {
  const code = decodeText(bytes);
  if (isWideText(code)) throw new UsageError(`${relative(".", location)}: ${describeInvalidText(1)}.`);
  return /\bmain\s*\(/.test(blankC(code, "comment", "string"));
}

const INCLUDE = /^[ \t]*#[ \t]*include[ \t]*(?:"([^"\n]+)"|<([^>\n]+)>)/gm;

/** Takes out each `-I` that names a folder of the user's. One under /usr means the sandbox's own. */
function splitIncludeFolders(cflags: string[]): { includeFolders: string[]; otherFlags: string[] } {
  const includeFolders: string[] = [];
  const otherFlags: string[] = [];
  for (let at = 0; at < cflags.length; at++) {
    const flag = cflags[at] === "-I" ? `-I${cflags[++at] ?? ""}` : (cflags[at] ?? "");
    if (flag.startsWith("-I") && !flag.startsWith("-I/usr/")) includeFolders.push(resolve(flag.slice(2)));
    else otherFlags.push(flag);
  }
  return { includeFolders, otherFlags };
}

/** The files and all that they include. `searched` are the folders, in order, that the compiler must be told of. */
function withIncluded(given: SourceFile[], includeFolders: string[], notify?: Notify) {
  const found = new Map(given.map((file) => [file.location, file]));
  const folders = [...new Set([...includeFolders, ...given.map(({ location }) => dirname(location))])];
  const bounds = folders.flatMap((folder) => findRealPath(folder) ?? []);
  const used = new Set<string>();
  for (const file of found.values()) {
    const beside = dirname(file.location);
    for (const [, quoted, angled] of blankC(decodeText(file.bytes), "comment").matchAll(INCLUDE)) {
      const name = quoted ?? angled ?? "";
      const isBeside = quoted !== undefined && isFile(join(beside, name));
      const folder = isBeside ? beside : folders.find((each) => isFile(join(each, name)));
      if (folder === undefined) continue;
      const location = join(folder, name);
      const isLinked = findRealPath(location) !== join(findRealPath(folder) ?? folder, name);
      if (isLinked && leadsOutside(bounds, location) && !found.has(location)) {
        warnOfStrayLinks([location], notify);
        continue;
      }
      if (!isBeside) used.add(folder);
      if (!found.has(location)) found.set(location, readFile(location));
    }
  }
  return { files: [...found.values()], searched: folders.filter((folder) => used.has(folder)) };
}

const isFile = (path: string): boolean => getKind(path) === "file";
