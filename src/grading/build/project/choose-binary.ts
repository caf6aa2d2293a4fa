/** Which of the files that a build linked is the one under test. */
import { basename, relative } from "node:path/posix";
import { BrokenProgram } from "../../../domain/fault.ts";
import { byPath, isElf } from "../../../domain/files.ts";
import { type BuiltTree, sha1 } from "./built-tree.ts";
import { findStepOutput, type StepOutput } from "./build-steps.ts";

export interface LinkedFile {
  /** It may be a symlink. */
  path: string;
  /** Relative to the program's folder, and without libtool's `.libs/`. */
  shown: string;
  content: Buffer;
  product: StepOutput;
  /** By the build itself, as a generator is. */
  wasRun: boolean;
}

export const shownPath = (folder: string, path: string): string => relative(folder, path).replace(/\.libs\/(lt-)?/, "");

/** Executables and shared libraries that the build made and left, the shortest path first. */
export function findLinked(tree: BuiltTree, folder: string, products: StepOutput[], run: Set<string>): LinkedFile[] {
  const links = products.filter(({ step }) => step.makes === "executable" || step.makes === "library");
  const linked = [...tree.files.keys(), ...tree.links.keys()].flatMap((path) => {
    const content = tree.get(path);
    // Type 1 is an object.
    if (!content || !isElf(content) || content[16] === 1) return [];
    const product = findStepOutput(links, tree.realPath(path), sha1(content));
    const shown = shownPath(folder, path);
    return product ? { path, shown, content, product, wasRun: run.has(tree.realPath(path)) } : [];
  });
  return linked.sort((a, b) => a.path.length - b.path.length || byPath(a, b));
}

export interface WantedBinary {
  /** As the user gave it: a name, or the end of a path. */
  binary?: string;
  /** The name that a corpus gives it. */
  usualName: string;
  /** The program's, and its project's. */
  names: string[];
  makes: "executable" | "library";
}

export const HELPER_FOLDER =
  /(^|\/)(tests?|testsuite|t|examples?|samples?|demos?|fuzz\w*|bench\w*|docs?|contrib|gen[\w.]*)\//i;
const HELPER_NAME = /test|bench|fuzz|example|demo|^(gen|mk|make)|gen$/i;
const VERSION = /[-_]v?\d[\w.+~-]*$|-(master|main)$/;

/** Each name as it is, and without a version at its end, in lower case. */
export const withoutVersions = (names: string[]): string[] =>
  names.flatMap((name) => [name, name.replace(VERSION, "")]).map((name) => name.toLowerCase());

/** Nothing if it was not built. After a build that went wrong, the only program left may well be a mere helper. */
export function chooseBinary(linked: LinkedFile[], wanted: WantedBinary, wentWell: boolean): LinkedFile | undefined {
  const ending = `/${(wanted.binary ?? wanted.usualName).replace(/^\.\//, "")}`;
  const meant = linked.filter(({ shown }) => wanted.binary !== undefined || !HELPER_FOLDER.test(shown));
  const named = meant.find(({ path, shown }) => path.endsWith(ending) || `/${shown}`.endsWith(ending));
  if (named || wanted.binary !== undefined) return named;

  const candidates = linked.filter(({ product }) => product.step.makes === wanted.makes);
  const names = withoutVersions(wanted.names);
  const namesake = candidates.find(({ shown }) => names.includes(basename(shown).toLowerCase()));
  if (namesake || !wentWell || candidates.length === 0) return namesake;

  const tools = candidates.filter(({ shown }) => !HELPER_FOLDER.test(shown) && !HELPER_NAME.test(basename(shown)));
  const likeliest = tools.length > 0 ? tools : candidates.filter(({ wasRun }) => !wasRun);
  // A copy or a link is no second binary.
  const alone = [candidates, likeliest].find((some) => new Set(some.map(({ product }) => product.hash)).size === 1);
  if (alone) return alone[0];
  throw new BrokenProgram(whyNoBinary(linked, wanted));
}

const list = (some: LinkedFile[]) => [...new Set(some.map(({ shown }) => basename(shown)))].sort().join(", ");

/** A line for the end of a failure's message, if the user may have meant one of the programs that were made. */
export function offerLinked(linked: LinkedFile[], wanted: WantedBinary): string {
  const made = linked.filter(({ product, wasRun }) => product.step.makes === wanted.makes && !wasRun);
  if (wanted.binary !== undefined || made.length === 0) return "";
  return `\nIt did make ${list(made)}. To test one of those, name it: --binary for bench add, or "binary" in build.json.`;
}

export function whyNoBinary(linked: LinkedFile[], wanted: WantedBinary): string {
  const candidates = linked.filter(({ product }) => product.step.makes === wanted.makes);
  if (linked.length === 0) return `The build links no ${wanted.makes} with cc or gcc.`;
  if (candidates.length === 0) return `The build makes no ${wanted.makes}, only ${list(linked)}.`;
  const advice = 'Name the one to test: --binary for bench add, or "binary" in build.json.';
  if (wanted.binary === undefined) return `The build makes ${list(candidates)}. ${advice}`;
  return `The build makes no ${wanted.binary}, only ${list(candidates)}. ${advice}`;
}
