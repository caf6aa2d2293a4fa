/** Puts the files that a reply gives into the project that earlier replies left. */
import { posix } from "node:path";
import type { File } from "../../domain/files.ts";
import { declaredModules, leavesProject, MANIFEST, moduleName } from "../../domain/project.ts";

/** Rust that is already where cargo looks for it. */
const IN_PLACE = /(^|\/)src\/|^(tests|examples|benches)\/|^build\.rs$/;
const TARGET_OUTSIDE_SRC = /^[ \t]*path[ \t]*=[ \t]*["'](?!(\.\/)?(src|tests|examples|benches)\/)[^"'\n]+\.rs["']/m;

interface PlaceOptions {
  /** The files that the task wants filled in. */
  stubs?: File[];
  /** The reply was cut off, so one folder may be only the first member of a workspace. */
  isPartial?: boolean;
}

/** The last content for a path counts, and an empty one removes the file. */
export function placeFiles(earlier: File[], given: File[], { stubs = [], isPartial }: PlaceOptions = {}): File[] {
  // Such a path was refused once, and would otherwise be refused at every later attempt.
  const inside = earlier.filter(({ path }) => !leavesProject(path));
  const mayBeMember = isPartial && inside.length === 0 && !given.some(({ path }) => path.endsWith("main.rs"));
  const top = mayBeMember ? undefined : topFolder(inside, given);
  const [kept, added] = [without(top, inside), without(top, given)];
  const layout = [...byPath([...kept, ...added]).values()];
  const known = [...byPath([...stubs, ...kept]).keys()];
  const placed = added.map((file) => ({ ...file, path: choosePath(file.path, layout, known) }));
  return [...byPath([...kept, ...placed]).values()].filter(({ content }) => content !== "");
}

const byPath = (files: File[]) => new Map(files.map((file) => [file.path, file]));

function choosePath(path: string, layout: File[], known: string[]): string {
  const usual = belongsInSrc(path, layout) ? `src/${path}` : path;
  if (!path.endsWith(".rs") || known.includes(usual)) return usual;
  // A repair often gives only the end of a path.
  const [namesake, another] = known.filter((each) => each.endsWith(`/${path}`));
  return namesake !== undefined && another === undefined && !hasUseFor(usual, layout) ? namesake : usual;
}

/** Whether a new file there would be compiled. */
function hasUseFor(path: string, layout: File[]): boolean {
  if (path === "build.rs") return true;
  if (/^src\/(main|lib)\.rs$/.test(path)) return layout.some((file) => file.path.startsWith("src/"));
  const folder = posix.dirname(path.replace(/\/mod\.rs$/, ""));
  const parents = [`${folder}.rs`, ...["main", "lib", "mod"].map((name) => `${folder}/${name}.rs`)];
  const declaring = layout.filter((file) => parents.includes(file.path) || parents.includes(`src/${file.path}`));
  return declaring.some(({ content }) => declaredModules(content).includes(moduleName(path)));
}

function belongsInSrc(path: string, layout: File[]): boolean {
  if (!path.endsWith(".rs") || IN_PLACE.test(path) || leavesProject(path)) return false;
  const isClaimedBy = (file: File) =>
    file.path === MANIFEST
      ? TARGET_OUTSIDE_SRC.test(file.content)
      : file.path.endsWith(`/${MANIFEST}`) && path.startsWith(file.path.slice(0, -MANIFEST.length));
  return !layout.some(isClaimedBy);
}

/** For a project that lies in a folder of its own name, as `cargo new` makes it. */
export const withoutTopFolder = (files: File[]): File[] => without(topFolder([], files), files);

function without(top: string | undefined, files: File[]): File[] {
  if (top === undefined) return files;
  return files.map((file) => (file.path.startsWith(top) ? { ...file, path: file.path.slice(top.length) } : file));
}

const isCode = ({ path }: File): boolean => path.endsWith(".rs") || path.endsWith(`/${MANIFEST}`);

/** The folder, with its slash, that holds all the given code and is no part of the project's own layout. */
function topFolder(kept: File[], given: File[]): string | undefined {
  const paths = given.filter(isCode).map(({ path }) => path);
  const names = paths[0]?.split("/").slice(0, -1) ?? [];
  const folders = names.map((_, index) => `${names.slice(0, index + 1).join("/")}/`);
  const manifest = [...kept, ...given].findLast(({ path }) => path === MANIFEST)?.content ?? "";
  const shared = folders.filter(
    (top) => paths.every((path) => path.startsWith(top)) && !IN_PLACE.test(top) && !leavesProject(top),
  );
  const keptPaths = kept.filter(isCode).map(({ path }) => path);
  return shared.find((top) => !refersTo(manifest, top) && holdsProject(top, paths, keptPaths));
}

function holdsProject(top: string, given: string[], kept: string[]): boolean {
  const below = (paths: string[]) => paths.filter((path) => path.startsWith(top)).map((path) => path.slice(top.length));
  const [now, before] = [below(given), below(kept)];
  if (before.length === kept.length) {
    return [...before, ...now].some((path) => /^(Cargo\.toml$|src\/|main\.rs$|lib\.rs$)/.test(path));
  }
  // The project is at the root already, so this is either a repair of it or a package that is added to it.
  if (before.length > 0) return false;
  if (now.includes(MANIFEST)) return now.every((path) => path === MANIFEST || kept.includes(path));
  return now.some((path) => path.startsWith("src/") || kept.includes(path));
}

/** As a member of its workspace, or by the path of a target or a dependency. */
function refersTo(manifest: string, folder: string): boolean {
  const values = [...manifest.matchAll(/\b(?:members\s*=\s*\[[^\]]*|path\s*=\s*["'][^"'\n]*["'])/g)].join();
  const firstNames = [...values.matchAll(/["'](?:\.\/)?([^"'/,\s]+)/g)].map(([, name = ""]) => name);
  return firstNames.some((name) => name.includes("*") || folder.startsWith(`${name}/`));
}
