/** The link of a library as a shared one, and the link of each executable that may be its client, less the library. */
import { basename, dirname, relative, resolve } from "node:path/posix";
import { BrokenProgram } from "../../../domain/fault.ts";
import { bytesOf, type File } from "../../../domain/files.ts";
import type { Link, LinkArgument } from "../../../domain/recipe.ts";
import { blankC } from "../../../domain/text/c-text.ts";
import { type BuiltTree, sha1 } from "../built-tree.ts";
import { shownPath } from "../choose-binary.ts";
import { findSoname } from "../compiler-arguments.ts";
import { DraftRecipe, SYSTEM_LIBRARY } from "../draft-recipe.ts";
import { findProduct, type Product } from "../noted-steps.ts";
import { inFolder } from "../replay.ts";
import { withAbsolutePaths } from "../stand-ins.ts";
import type { BuiltLibrary } from "./built-library.ts";

export interface Candidate {
  /** Its `output` is the client's name. */
  link: Link;
  origin: "build" | "fuzz target" | "driver";
  /** Of the executable, or else of its one source, from the program's folder. */
  shown: string;
}

export interface DraftLibrary {
  draft: DraftRecipe;
  /** Its `output` is the soname. */
  link: Link;
  /** Not those that it takes from the project's other libraries. */
  ownUnits: number[];
  candidates: Candidate[];
  /** Executables whose link cannot be followed back to C. */
  unfollowed: { name: string; reason: string }[];
}

/** Where the user's drivers go, in the program's folder. */
const DRIVERS = "drivers";
const DEFINES_FUZZ_TARGET = /\bLLVMFuzzerTestOneInput\s*\([^;{]*\)\s*\{/;

export const unitsOf = (args: LinkArgument[]): number[] => args.flat().filter((arg) => typeof arg === "number");

export function sourceOf({ units }: DraftRecipe, number: number, folder: string): string {
  return resolve(folder, units[number]?.folder ?? "", inFolder(units[number]?.source ?? "", folder));
}

/** `tree` and `products` are those after the tests. A driver's `path` is its name. */
export function draftLibrary(built: BuiltLibrary, tree: BuiltTree, products: Product[], drivers: File[]): DraftLibrary {
  const { library, folder, root } = built;
  const draft = new DraftRecipe(tree, folder, products);
  const { parts, ownUnits } = draft.addLibraryParts(library.path, library.product);
  const realSource = (unit: number) => tree.realPath(sourceOf(draft, unit, folder));
  const ownSources = new Set(ownUnits.map(realSource));
  // By its source, since a build compiles a library once for each form, and some tests compile it again.
  const withoutLibrary = (arg: LinkArgument): LinkArgument[] => {
    if (typeof arg === "string") return arg === `-l${library.name}` ? [] : [arg];
    const kept = unitsOf([arg]).filter((unit) => !ownSources.has(realSource(unit)));
    return typeof arg === "number" || kept.length === 0 ? kept : [kept];
  };

  const giveName = clientNamer();
  const candidates: Candidate[] = [];
  const unfollowed: DraftLibrary["unfollowed"] = [];
  for (const [shown, product] of findExecutables(products, tree, folder)) {
    const name = giveName(shown);
    try {
      draft.addLink(product, name);
      const link = draft.links.pop();
      if (link) candidates.push({ link: { ...link, args: link.args.flatMap(withoutLibrary) }, origin: "build", shown });
    } catch (error) {
      if (!(error instanceof BrokenProgram)) throw error;
      unfollowed.push({ name, reason: "is not made from C alone" });
    }
  }

  const soname = (library.product && findSoname(library.product.step.args)) ?? `lib${library.name}.so`;
  const args = library.product ? parts.args : asSharedLibrary(parts.args, candidates);
  const link = { output: soname, folder: parts.folder, args: [...args, "-lm", `-Wl,-soname,${soname}`] };
  for (const number of unitsOf(link.args)) {
    const unit = draft.units[number];
    // An archive hides nothing from its clients, so a static build often marks nothing for export.
    const isKept = (flag: string) =>
      !/^-f(no-)?(pic|pie)$/i.test(flag) && (library.product !== undefined || !flag.startsWith("-fvisibility="));
    if (unit) unit.flags = [...unit.flags.filter(isKept), "-fPIC"];
  }

  const flags = flagsForClients(draft, ownUnits, folder);
  const addOwn = (path: string, origin: Candidate["origin"]) => {
    const compiled = draft.units.findIndex((_, unit) => realSource(unit) === path);
    const unit = compiled >= 0 ? compiled : draft.addSource(path, flags);
    const shown = relative(folder, path);
    const output = giveName(shown.replace(/\.c$/, ""));
    candidates.push({ link: { output, folder: ".", args: [unit, ...systemLibraries(link.args)] }, origin, shown });
  };
  for (const { path, content } of built.build.request.c.files) {
    const mayBeTarget = path.endsWith(".c") && content.includes("LLVMFuzzerTestOneInput");
    if (mayBeTarget && DEFINES_FUZZ_TARGET.test(blankC(content, "comment"))) addOwn(`${root}/${path}`, "fuzz target");
  }
  for (const driver of drivers) {
    const path = `${folder}/${DRIVERS}/${driver.path}`;
    draft.restored.set(path, bytesOf(driver));
    if (path.endsWith(".c")) addOwn(path, "driver");
  }
  return { draft, link, ownUnits, candidates, unfollowed };
}

/** The last link of each, by its path. A test may have deleted it since, and a build may have moved it. */
function findExecutables(products: Product[], tree: BuiltTree, folder: string): [string, Product][] {
  // A command with no input only asks the compiler something.
  const isLink = ({ step }: Product) =>
    step.makes === "executable" && step.args.some(({ kind }) => kind === "source" || kind === "file");
  const links = products.filter((product) => isLink(product) && product.path.startsWith(`${folder}/`));
  // libtool links a program again under such a name, to run it in place.
  const own = links.filter(({ path }) => !/\/\.libs\/(\d+-)?lt-/.test(path));
  const found = new Map(own.map((product) => [shownPath(folder, product.path), product]));
  const hashes = new Set(own.map(({ hash }) => hash));
  for (const [path, content] of tree.files) {
    if (content.toString("latin1", 0, 4) !== "\x7fELF" || !hashes.has(sha1(content))) continue;
    const product = findProduct(own, path, sha1(content));
    if (!product || tree.files.has(product.path)) continue;
    found.delete(shownPath(folder, product.path));
    found.set(shownPath(folder, path), product);
  }
  return [...found].sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1));
}

function clientNamer(): (path: string) => string {
  const taken = new Set<string>();
  return (path) => {
    const stem = basename(path).replace(/^\W|[^\w.+-]/g, "_");
    let name = stem;
    for (let copy = 2; taken.has(name); copy++) name = `${stem}-${copy}`;
    taken.add(name);
    return name;
  };
}

const systemLibraries = (args: LinkArgument[]): string[] => [
  ...new Set(args.filter((arg) => typeof arg === "string").filter((word) => SYSTEM_LIBRARY.test(word))),
];

/** An archive does not say what it needs, so it is offered all that its clients were. The linker takes what it uses. */
function asSharedLibrary(members: LinkArgument[], candidates: Candidate[]): LinkArgument[] {
  const all = candidates.flatMap(({ link }) => link.args);
  const archives = new Map(all.filter((arg) => Array.isArray(arg)).map((units) => [units.join(), units]));
  const others = archives.size > 0 ? ["-Wl,--start-group", ...archives.values(), "-Wl,--end-group"] : [];
  return ["-shared", ...members.flat(), ...others, "-Wl,--as-needed", ...systemLibraries(all)];
}

/** For C that the build does not compile: the library's own macros and folders of headers. */
function flagsForClients(draft: DraftRecipe, ownUnits: number[], folder: string): string[] {
  const [first] = ownUnits.flatMap((number) => draft.units[number] ?? []);
  const words = (first?.flags ?? []).map((flag) => inFolder(flag, folder));
  const own = withAbsolutePaths(words, resolve(folder, first?.folder ?? "")).filter(
    (flag, at) => /^-([ID]|isystem|iquote)/.test(flag) || /^-(isystem|iquote)$/.test(words[at - 1] ?? ""),
  );
  const beside = ownUnits.map((unit) => dirname(sourceOf(draft, unit, folder)));
  const folders = new Set([`${folder}/test_case/include`, `${folder}/test_case`, ...beside]);
  return [...own, ...[...folders].map((path) => `-I${path}`)];
}
