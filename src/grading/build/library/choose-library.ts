/** Which of the libraries that a build made is the one under test. */
import { basename, relative } from "node:path/posix";
import { BrokenProgram } from "../../../domain/fault.ts";
import type { BuiltTree } from "../project/built-tree.ts";
import { HELPER_FOLDER, type LinkedFile, withoutVersions } from "../project/choose-binary.ts";
import type { StepOutput } from "../project/build-steps.ts";

export interface MadeLibrary {
  /** `bz2`, of `libbz2.so.1` or `libbz2.a`. */
  name: string;
  path: string;
  /** The link of a shared library. An archive has none. */
  product?: StepOutput;
}

/** Shared ones first, and then the shortest path. */
export function findLibraries(tree: BuiltTree, linked: LinkedFile[]): MadeLibrary[] {
  const shared = linked.filter(({ product }) => product.step.makes === "library");
  const archives = [...tree.files.keys()].filter((path) => path.endsWith(".a") && tree.members(path)?.length);
  archives.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  const nameOf = (path: string) => basename(path).replace(/^lib(?=\w)|\.(a|so)(\.\d[\w.]*)?$/g, "");
  return [
    ...shared.map(({ path, product }) => ({ name: nameOf(path), path, product })),
    ...archives.map((path) => ({ name: nameOf(path), path })),
  ];
}

/** Less what tells one form or release of a library from another. */
const plainName = (name: string) => name.toLowerCase().replace(/([-_.]?(static|shared)|[-_]pic|-\d[\d.]*)+$/, "");

export function findNamedLibrary(libraries: MadeLibrary[], given: string): MadeLibrary | undefined {
  const names = [given.replace(/^lib/, ""), given];
  const exact = libraries.find(({ name }) => names.includes(name));
  const alike = libraries.find(({ name }) => names.some((each) => each.toLowerCase() === plainName(name)));
  const found = exact?.product || !alike?.product ? (exact ?? alike) : alike;
  return found && { ...found, name: exact?.name ?? plainName(found.name) };
}

/** Nothing if the project has none but those of its tests. `names` are the program's and the project's. */
export function guessLibrary(libraries: MadeLibrary[], folder: string, names: string[]): MadeLibrary | undefined {
  const own = libraries.filter(({ path }) => !HELPER_FOLDER.test(relative(folder, path)));
  const [namesake] = withoutVersions(names).flatMap((name) => findNamedLibrary(own, name) ?? []);
  if (namesake) return namesake;
  const shared = own.filter(({ product }) => product);
  const likeliest = shared.length > 0 ? shared : own;
  const distinct = new Set(likeliest.map(({ name, product }) => product ?? plainName(name)));
  if (distinct.size > 1) throw new BrokenProgram(`The build makes ${listLibraries(own)}. Name one with --library.`);
  return likeliest[0];
}

export const listLibraries = (libraries: MadeLibrary[]): string =>
  [...new Set(libraries.map(({ name }) => `lib${name}`))].sort().join(", ");

const TEST_NAME = /test|check|bench|fuzz|example|sample|demo/i;

/** A test, an example or a benchmark, by its path from the program's folder. */
export const isHelper = (shown: string): boolean => HELPER_FOLDER.test(shown) || TEST_NAME.test(basename(shown));
