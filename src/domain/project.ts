/** A translation that is a Cargo project: the rules that the prompt states, and which of its files play a part. */
import { groupBy, sum } from "./lists.ts";
import type { File } from "./files.ts";
import { blank } from "./text/rust-text.ts";

export const MANIFEST = "Cargo.toml";

export const PROJECT_LIMITS = { files: 1000, bytes: 16 << 20 };

/** The crate of a `--crates` entry, such as `rand@0.8`. A registry tells neither `-` from `_` nor the cases apart. */
export const crateKey = (spec: string): string => spec.replace(/@.*/, "").replaceAll("-", "_").toLowerCase();

export const leavesProject = (path: string): boolean => /^(\/|[a-z]:)|(^|\/)\.\.(\/|$)/i.test(path);

/** Those with `mod name;`, which need a file. */
export const declaredModules = (code: string): string[] =>
  [...blank(code, "comment", "string").matchAll(/\bmod\s+(?:r#)?(\w+)\s*;/g)].map(([, name = ""]) => name);

/** `src/a/b.rs` and `src/a/b/mod.rs` are both `b`. */
export const moduleName = (path: string): string => getFileName(path.replace(/(\/mod)?\.rs$/, ""));

const getFileName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
const getFolder = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);

/** What cargo finds by itself. */
const ROOT =
  /(^|\/)(Cargo\.toml|\.cargo\/config(\.toml)?|build\.rs|src\/(main|lib)\.rs|src\/bin\/[^/]+(\/main)?\.rs)$|^(main|lib)\.rs$/;

/** Those of the project's own package, and not of one that merely lies in its folder. */
const TOP_ROOT = /^(Cargo\.toml|build\.rs|(src\/)?(main|lib)\.rs)$/;

/**
 * Which files of a project a build could read, as far as their text tells: the roots, and all that they lead to by
 * `mod` or by a file's name in a string. It errs towards "could", and decides no verdict: it advises a model,
 * and thins out a folder that is too large to hand to the compiler.
 */
export const reachableFiles = (files: File[]): Set<File> => follow(files, ROOT, namesInStrings);

function follow(files: File[], root: RegExp, namesIn: (code: string) => string[]): Set<File> {
  const byName = groupBy(files, ({ path }) => getFileName(path));
  const byModule = groupBy(
    files.filter(({ path }) => path.endsWith(".rs")),
    ({ path }) => moduleName(path),
  );
  const roots = new Set(files.filter(({ path }) => root.test(path)));
  const reached = new Set(roots);
  // A set's loop also visits what is added during it.
  for (const file of reached) {
    if (file.encoding) continue;
    const namesakes = [...new Set(declaredModules(file.content))].flatMap((name) => byModule.get(name) ?? []);
    const names = namesIn(file.content);
    const named = names.flatMap((name) => byName.get(name) ?? []);
    for (const name of names) byName.delete(name);
    for (const next of named) roots.add(next);
    for (const next of [...named, ...namesakes.filter(isModuleOf(file, roots.has(file)))]) reached.add(next);
  }
  return reached;
}

/** A root's modules lie beside it, and another file's in the folder of its name. Inline modules add folders. */
function isModuleOf(parent: File, isRoot: boolean): (file: File) => boolean {
  const base = isRoot ? getFolder(parent.path) : parent.path.replace(/(\/mod)?\.rs$/, "/");
  const inline = [...parent.content.matchAll(/\bmod\s+(\w+)\s*\{/g)].map(([, name]) => name);
  // A file may be taken for a root only because some string has its name.
  const allowed = new Set([...inline, ...(isRoot ? [moduleName(parent.path)] : [])]);
  return ({ path }) => {
    const below = path.slice(base.length).replace(/\/mod\.rs$/, "");
    const folders = below.split("/").slice(0, -1);
    return path.startsWith(base) && folders.every((folder) => allowed.has(folder));
  };
}

const namesInStrings = (code: string): string[] => [...new Set(code.match(/(?<=["'/])[^"'/\n]{1,200}(?=["'])/g))];

const bytesIn = (files: File[]): number =>
  sum(files.map(({ content, encoding }) => Buffer.byteLength(content, encoding)));

const fits = (count: number, bytes: number): boolean => count <= PROJECT_LIMITS.files && bytes <= PROJECT_LIMITS.bytes;

/** Scratch files must not take a project over its limits, nor get it refused for a name that no box would take. */
export function withoutLeftovers(files: File[]): File[] {
  const hasOddName = ({ path }: File) => /[\\\p{Cc}]|[^/]{200}/u.test(path);
  if (fits(files.length, bytesIn(files)) && !files.some(hasOddName)) return files;
  const reached = reachableFiles(files);
  // Scratch packages have roots too, and a test may name a log. Then only the project's own modules are certain.
  const certain = fits(reached.size, bytesIn([...reached])) ? reached : follow(files, TOP_ROOT, () => []);
  const kept = new Set(files.filter((file) => certain.has(file) || leavesProject(file.path)));
  // While there is room, the rest stays too, for a macro or a build script that puts its name together.
  const others = files.filter((file) => !kept.has(file) && !hasOddName(file));
  let bytes = bytesIn([...kept]);
  for (const group of likeliestFirst(others, reached)) {
    if (!fits(kept.size + group.length, bytes + bytesIn(group))) continue;
    bytes += bytesIn(group);
    for (const file of group) kept.add(file);
  }
  return files.filter((file) => kept.has(file));
}

/** Each reached file alone, those of smaller top folders first. Then the others by folder, Rust under a `src/` first. */
function likeliestFirst(files: File[], reached: Set<File>): File[][] {
  const byTopFolder = groupBy(files, ({ path }) => path.slice(0, path.indexOf("/") + 1));
  const alone = [...byTopFolder.values()]
    .sort((a, b) => a.length - b.length)
    .flatMap((own) => own.filter((file) => reached.has(file)).map((file) => [file]));
  const unreached = files.filter((file) => !reached.has(file));
  const groups = [...groupBy(unreached, ({ path }) => (path.endsWith(".rs") ? "rust " : "") + getFolder(path))];
  const turn = ([key, own]: (typeof groups)[number]) => (/^rust (.*\/)?src\//.test(key) ? 0 : own.length);
  return [...alone, ...groups.sort((a, b) => turn(a) - turn(b)).map(([, own]) => own)];
}
