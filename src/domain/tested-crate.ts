/** A task of the kind `crate`: a library whose interfaces are to be filled in, and whose own tests judge it. */
import { type File, isAtOrBelow } from "./files.ts";
import type { TestedCrate } from "./program.ts";
import { declaredModules, leavesProject, MANIFEST, moduleName } from "./project.ts";
import { blank } from "./text/rust-text.ts";

export const LIBRARY_ROOT = "src/lib.rs";
export const INTERFACES = "src/interfaces/";

/** Code that comes with no path can only be meant for this one. */
export const onlyInterface = (crate: TestedCrate): File | undefined =>
  crate.interfaces.length === 1 ? crate.interfaces[0] : undefined;

/** `src/bin/test_ring.rs` and `tests::wraps` make `test_ring::tests::wraps`. */
export function testName({ testRoots }: TestedCrate, root: string, path: string): string {
  const getStem = (file: string) => file.replace(/(\/main)?\.rs$/, "").replace(/.*\//, "");
  const isAmbiguous = testRoots.some((other) => other !== root && getStem(other) === getStem(root));
  return `${isAmbiguous ? root : getStem(root)}::${path}`;
}

/**
 * What counts of the files that a contestant gave: the interfaces, and the modules that those declare. The manifest,
 * the tests and the supporting code are the corpus's, whatever a reply holds.
 */
export function contestantsFiles(crate: TestedCrate, given: File[]): File[] {
  const rust = given.filter(({ path, encoding }) => path.startsWith("src/") && path.endsWith(".rs") && !encoding);
  const byPath = new Map(rust.map((file) => [file.path, file]));
  // One that was filled in where the corpus keeps its stub counts, unless the proper place has one too.
  for (const { path } of crate.interfaces) {
    const inPlace = byPath.get(path.replace("src/", INTERFACES));
    if (inPlace && !byPath.has(path)) byPath.set(path, { ...inPlace, path });
  }
  const theirs = [...crate.support, ...crate.tests, ...crate.data].map(({ path }) => path);
  const isTheirs = (path: string) =>
    /^src\/(bin\/|interfaces\/|main\.rs$)/.test(path) || theirs.some((own) => isAtOrBelow(own, path));
  const candidates = [...byPath.values()].filter(({ path }) => !isTheirs(path) && !leavesProject(path));

  const modules = crate.interfaces.map(({ path }) => getModulePath(path)).filter((module) => !module.includes("/"));
  const supporting = crate.support.map(({ content }) => content);
  const own = new Set(candidates.filter(({ path }) => modules.includes(getModulePath(path))));
  const addDeclaredIn = (source: string) => {
    for (const file of candidates) if (refersTo(blank(source, "comment"), file.path)) own.add(file);
  };
  supporting.forEach(addDeclaredIn);
  // A set's loop also visits what is added during it.
  for (const { content } of own) addDeclaredIn(content);
  // The builder refuses a path that leaves the project, as it does in any other.
  return [...candidates.filter((file) => own.has(file)), ...given.filter(({ path }) => leavesProject(path))];
}

/** The supporting code, whose lib.rs also declares each of these interfaces that the corpus forgot to. */
export function supportFor({ interfaces, support }: TestedCrate, own: File[]): File[] {
  const given = own.map(({ path }) => getModulePath(path));
  const modules = interfaces
    .map(({ path }) => getModulePath(path))
    .filter((name) => /^\w+$/.test(name) && given.includes(name));
  // A reply cannot give an empty file.
  const empty = interfaces.filter(({ path, content }) => content.trim() === "" && !given.includes(getModulePath(path)));
  return [...support, ...empty].map((file) => {
    if (file.path !== LIBRARY_ROOT) return file;
    const declared = [...blank(file.content, "comment").matchAll(/\bmod\s+(?:r#)?(\w+)/g)].map(([, name]) => name);
    const forgotten = modules.filter((name) => !declared.includes(name));
    return { ...file, content: file.content + forgotten.map((name) => `\npub mod ${name};`).join("") };
  });
}

/** With these beside the contestant's own files, `cargo test` runs. */
export function corpusFiles(crate: TestedCrate, own: File[]): File[] {
  const standingAlone = (file: File): File =>
    file.path !== MANIFEST || /^\s*\[workspace\b/m.test(file.content)
      ? file
      : { ...file, content: `${file.content}\n\n# Keeps this crate out of any workspace above it.\n[workspace]\n` };
  return [...supportFor(crate, own), ...crate.tests, ...crate.data.map(standingAlone)];
}

/** `src/a/b.rs` and `src/a/b/mod.rs` are both `a/b`. */
const getModulePath = (path: string): string => path.replace(/^src\/|(\/mod)?\.rs$/g, "");

/** By `mod name;`, or by its file's name in `#[path]` or `include!`. */
function refersTo(code: string, path: string): boolean {
  return declaredModules(code).includes(moduleName(path)) || code.includes(`${path.split("/").at(-1)}"`);
}
