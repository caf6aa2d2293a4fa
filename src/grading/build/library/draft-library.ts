/** The link of a library as a shared one, and the link of each executable that may be its client, less the library. */
import { basename, dirname, relative, resolve } from "node:path/posix";
import { BrokenProgram } from "../../../domain/fault.ts";
import { bytesOf, type File, isElf } from "../../../domain/files.ts";
import { type Link, type LinkArgument, unitsOf } from "../../../domain/recipe.ts";
import { type BuiltTree, sha1 } from "../project/built-tree.ts";
import { shownPath } from "../project/choose-binary.ts";
import { findSoname } from "../project/compiler-arguments.ts";
import { DraftRecipe, SYSTEM_LIBRARY } from "../project/draft-recipe.ts";
import { findStepOutput, type StepOutput } from "../project/build-steps.ts";
import { inFolder } from "../recipe-script.ts";
import { withAbsolutePaths } from "../project/compiler-wrappers.ts";
import type { BuiltLibrary } from "./built-library.ts";
import { findUnbuilt, isFuzzTarget } from "./unbuilt-clients.ts";

export interface ClientCandidate {
  /** Its `output` is the client's name. */
  link: Link;
  origin: "build" | "unbuilt" | "fuzz target" | "driver";
  /** Of the executable, or else of its one source, from the program's folder. */
  shown: string;
  /** Objects of the library that its link names beside the library, as it must if the library hides their symbols. */
  borrowed: number[];
}

export interface DraftLibrary {
  draft: DraftRecipe;
  /** Its `output` is the soname. */
  link: Link;
  /** Not those that it takes from the project's other libraries. */
  ownUnits: number[];
  candidates: ClientCandidate[];
  /** Units that a client may not need, and that may not compile. */
  spareUnits: number[];
  /** Executables whose link cannot be followed back to C. */
  unfollowed: { name: string; reason: string }[];
}

/** Where the user's drivers go, in the program's folder. */
const DRIVERS = "drivers";

export function sourceOf({ units }: DraftRecipe, number: number, folder: string): string {
  return resolve(folder, units[number]?.folder ?? "", inFolder(units[number]?.source ?? "", folder));
}

/** `tree` and `products` are those after the tests. A driver's `path` is its name. */
export function draftLibrary(
  built: BuiltLibrary,
  tree: BuiltTree,
  products: StepOutput[],
  drivers: File[],
): DraftLibrary {
  const { library, folder, root } = built;
  const draft = new DraftRecipe(tree, folder, products);
  const { parts, ownUnits } = draft.addLibraryParts(library.path, library.product);
  const realSource = (unit: number) => tree.realPath(sourceOf(draft, unit, folder));
  const ownSources = new Set(ownUnits.map(realSource));
  // By its source, since a build compiles a library once for each form, and some tests compile it again.
  const isOwn = (unit: number) => ownSources.has(realSource(unit));
  const withoutLibrary = (link: Link) => {
    const archived = new Set(unitsOf(link.args.filter((arg) => Array.isArray(arg))).map(realSource));
    const direct = link.args.filter((arg) => typeof arg === "number");
    const borrowed = direct.filter((unit) => isOwn(unit) && archived.has(realSource(unit)));
    const args = link.args.flatMap((arg): LinkArgument[] => {
      if (typeof arg === "string") return arg === `-l${library.name}` ? [] : [arg];
      if (typeof arg === "number") return isOwn(arg) && !borrowed.includes(arg) ? [] : [arg];
      const kept = arg.filter((unit) => !isOwn(unit));
      return kept.length === 0 ? [] : [kept];
    });
    return { link: { ...link, args }, borrowed };
  };

  const giveName = clientNamer();
  const candidates: ClientCandidate[] = [];
  const unfollowed: DraftLibrary["unfollowed"] = [];
  for (const [shown, product] of findExecutables(products, tree, folder)) {
    const name = giveName(shown);
    try {
      draft.addLink(product, name);
      const link = draft.links.pop();
      if (link) candidates.push({ ...withoutLibrary(link), origin: "build", shown });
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
  const unitFor = (path: string) => {
    const compiled = draft.units.findIndex((_, unit) => realSource(unit) === path);
    return compiled >= 0 ? compiled : draft.addSource(path, flags);
  };
  const addOwn = (path: string, origin: ClientCandidate["origin"], more: LinkArgument[] = []) => {
    const shown = relative(folder, path);
    const output = giveName(shown.replace(/\.c$/, ""));
    const args = [unitFor(path), ...more, ...systemLibraries(link.args)];
    candidates.push({ link: { output, folder: ".", args }, origin, shown, borrowed: [] });
  };
  const { files } = built.build.request.c;
  for (const { path } of files.filter(isFuzzTarget)) addOwn(`${root}/${path}`, "fuzz target");
  for (const driver of drivers) {
    const path = `${folder}/${DRIVERS}/${driver.path}`;
    draft.restored.set(path, bytesOf(driver));
    if (path.endsWith(".c")) addOwn(path, "driver");
  }
  const spareUnits: number[] = [];
  const libraryFolders = new Set([...ownSources].map((path) => dirname(relative(root, path))));
  for (const { path, helpers, libraries } of findUnbuilt(findUncompiled(built, tree, products), libraryFolders)) {
    const spare = helpers.map((helper) => unitFor(`${root}/${helper}`));
    spareUnits.push(...spare);
    addOwn(`${root}/${path}`, "unbuilt", [...(spare.length > 0 ? [spare] : []), ...libraries]);
  }
  return { draft, link, ownUnits, candidates, spareUnits, unfollowed };
}

/** The project's `.c` files that no step was given. */
export function findUncompiled({ build, root }: BuiltLibrary, tree: BuiltTree, products: StepOutput[]): File[] {
  const sourcesOf = ({ step }: StepOutput) =>
    step.args.flatMap((arg) => (arg.kind === "source" && step.makes !== "text" ? resolve(step.cwd, arg.path) : []));
  const compiled = new Set(products.flatMap(sourcesOf).map((path) => tree.realPath(path)));
  const isLeftOut = (path: string) => tree.files.has(path) && !compiled.has(path);
  return build.request.c.files.filter(({ path }) => path.endsWith(".c") && isLeftOut(`${root}/${path}`));
}

/** The last link of each, by its path. A test may have deleted it since, and a build may have moved it. */
function findExecutables(products: StepOutput[], tree: BuiltTree, folder: string): [string, StepOutput][] {
  // A command with no input only asks the compiler something.
  const isLink = ({ step }: StepOutput) =>
    step.makes === "executable" && step.args.some(({ kind }) => kind === "source" || kind === "file");
  const links = products.filter((product) => isLink(product) && product.path.startsWith(`${folder}/`));
  // libtool links a program again under such a name, to run it in place.
  const own = links.filter(({ path }) => !/\/\.libs\/(\d+-)?lt-/.test(path));
  const found = new Map(own.map((product) => [shownPath(folder, product.path), product]));
  const hashes = new Set(own.map(({ hash }) => hash));
  for (const [path, content] of tree.files) {
    if (!isElf(content) || !hashes.has(sha1(content))) continue;
    const product = findStepOutput(own, path, sha1(content));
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
function asSharedLibrary(members: LinkArgument[], candidates: ClientCandidate[]): LinkArgument[] {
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
