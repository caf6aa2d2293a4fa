import { type Dirent, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join, posix, resolve, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { Notify } from "../domain/events.ts";
import { codeOf, messageOf, UsageError } from "../domain/fault.ts";
import { naturalOrder } from "../domain/files.ts";
import { groupBy } from "../domain/lists.ts";
import type { ProgramType } from "../domain/program.ts";
import { C_HALF, getCrustRoot, isCHalf, isCrustBench } from "./crust-bench.ts";
import { LIBRARY_FILE } from "./library-file.ts";
import {
  findRealPath,
  getKind,
  isLitter,
  isMisreadName,
  isTypedFolder,
  isWithin,
  leadsOutside,
  MISREAD_NAME,
  warnOfStrayLinks,
} from "./places.ts";

export interface ProgramFolder {
  /** Absolute, with symlinks resolved. Of a crate, its folder in `CBench/`, resolved as far as the corpus. */
  path: string;
  name: string;
  collection: string;
  type: ProgramType;
  /** The real paths of the folders that the user named. A symlink is followed only within these, and the program. */
  corpus?: string[];
}

interface Place {
  path: string;
  /** The way there from the PATH given. */
  route: string;
}

const PROGRAM_PARTS = ["test_vectors", "test_case", "translated_rust", "dst"];
const WHAT_TO_NAME = "Name a program's folder, or a folder of programs.";
const NEVER_SEARCHED = ["target", "node_modules"];
const FOLDERS_BETWEEN_PAUSES = 500;

export async function discover(
  paths: string[],
  { match, notify }: { match?: RegExp; notify?: Notify } = {},
): Promise<ProgramFolder[]> {
  if (paths.length === 0) throw new UsageError(`No PATH is given. ${WHAT_TO_NAME}`);
  const corpus = paths.map(resolveNamedFolder);
  const chosen = new Map<string, ProgramType>();
  let passedOver: string | undefined;
  for (const typed of paths) {
    for (const { path, route, type } of await programsBelow(typed, corpus, notify)) {
      const fromParent = posix.join(basename(resolve(typed)), route);
      const asTyped = route ? `${typed.replace(/\/+$/, "")}/${route}` : typed;
      if (!match || [fromParent, asTyped].some((spelling) => spelling.search(match) >= 0)) chosen.set(path, type);
      else passedOver ??= fromParent;
    }
  }
  if (chosen.size === 0) {
    throw new UsageError(
      `--match ${match?.source} leaves no program. Change it to match a path such as ${passedOver}.`,
    );
  }
  const programs = [...chosen].map(([path, type]) => ({ path, name: basename(path), collection: "", type, corpus }));
  nameCollections(programs, 1);
  return programs.sort((a, b) => naturalOrder(a.collection, b.collection) || naturalOrder(a.name, b.name));
}

async function programsBelow(
  typed: string,
  corpus: string[],
  notify?: Notify,
): Promise<(Place & { type: ProgramType })[]> {
  const programs = [];
  const seen = new Set<string>();
  const strayLinks: string[] = [];
  // Links wait until no plain folder is left, so that a program is known by its own route if it has one.
  const plain: Place[] = [{ path: resolveNamedFolder(typed), route: "" }];
  const linked: Place[] = [];
  for (let place = plain.pop(); place; place = plain.pop() ?? linked.pop()) {
    if (seen.has(place.path)) continue;
    seen.add(place.path);
    // Synchronous calls are several times quicker here; the pauses let a signal through.
    if (seen.size % FOLDERS_BETWEEN_PAUSES === 0) await setImmediate();
    const entries = listEntries(place.path);
    const folders = entries.filter((entry) => entry.isDirectory() || entry.isSymbolicLink());
    const crates = cratesAt(place, folders);
    if (crates) {
      programs.push(...crates.map((crate) => ({ ...crate, type: "crate" as const })));
      continue;
    }
    if (folders.some(({ name }) => PROGRAM_PARTS.includes(name))) {
      programs.push({ ...place, type: typeOfFolder(entries, folders) });
      continue;
    }
    // cando's own tests hold mock programs.
    if (/^cando\d*$/.test(basename(place.path)) && entries.some(({ name }) => name === "Cargo.toml")) continue;
    for (const entry of folders) {
      if (isLitter(entry.name) || NEVER_SEARCHED.includes(entry.name)) continue;
      const [path, route] = [join(place.path, entry.name), posix.join(place.route, entry.name)];
      const target = entry.isSymbolicLink() && getKind(path) === "folder" ? findRealPath(path) : undefined;
      if (entry.isDirectory()) plain.push({ path, route });
      else if (target && leadsOutside(corpus, target)) strayLinks.push(path);
      else if (target && !isWithin(target, place.path)) linked.push({ path: target, route });
    }
  }
  warnOfStrayLinks(strayLinks, notify);
  if (programs.length === 0) {
    throw new UsageError(
      `No programs are in ${typed}. Name a folder that holds test_vectors/ and test_case/, or a folder above it. For CRUST-bench, name the one that holds CBench/ and RBench/.`,
    );
  }
  return programs;
}

function typeOfFolder(entries: Dirent[], folders: Dirent[]): ProgramType {
  if (folders.some(({ name }) => name === "runner")) return "library";
  return entries.some(({ name }) => name === LIBRARY_FILE) ? "drop-in" : "executable";
}

/** The projects of a CRUST-bench corpus, if this is one, its `CBench/`, or a project in that. */
function cratesAt({ path, route }: Place, folders: Dirent[]): Place[] | undefined {
  if (folders.some(({ name }) => name === C_HALF) && isCrustBench(path)) {
    return foldersIn({ path: join(path, C_HALF), route: posix.join(route, C_HALF) });
  }
  if (isCHalf(path)) return foldersIn({ path, route });
  return isCHalf(dirname(path)) ? [{ path, route }] : undefined;
}

function foldersIn({ path, route }: Place): Place[] {
  return listEntries(path)
    .filter(({ name }) => !isLitter(name) && getKind(join(path, name)) === "folder")
    .map(({ name }) => ({ path: join(path, name), route: posix.join(route, name) }));
}

function resolveNamedFolder(typed: string): string {
  if (isTypedFolder(typed, WHAT_TO_NAME)) return realpathSync.native(typed);
  throw new UsageError(`${typed} is not a folder. ${WHAT_TO_NAME}`);
}

function listEntries(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    if (isMisreadName(folder, cause)) throw new UsageError(`${folder} ${MISREAD_NAME}.`);
    throw new UsageError(`${folder} cannot be searched (${cause}). Make it readable, or name a narrower PATH.`);
  }
}

/** Names each collection after this many parents, and after more where two programs would still be alike. */
function nameCollections(programs: ProgramFolder[], parents: number): void {
  for (const program of programs) {
    const parent = program.type === "crate" ? getCrustRoot(program.path) : dirname(program.path);
    program.collection = parent.split(sep).slice(1).slice(-parents).join("/");
  }
  const alike = groupBy(programs, ({ collection, name }) => `${collection}/${name}`);
  for (const group of alike.values()) if (group.length > 1) nameCollections(group, parents + 1);
}
