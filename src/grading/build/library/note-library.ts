/** From a built library to its interface, its clients and the recipes of both. */
import { relative, resolve } from "node:path/posix";
import type { Client, Library, SetAside } from "../../../domain/drop-in.ts";
import { BrokenProgram } from "../../../domain/fault.ts";
import type { File } from "../../../domain/files.ts";
import type { Link, Recipe } from "../../../domain/recipe.ts";
import { excerpt, listFirst } from "../../../domain/text/display.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { scrub } from "../../tool.ts";
import { findBuildInputs } from "../build-inputs.ts";
import { BuiltTree } from "../built-tree.ts";
import { toRecipe } from "../finish-recipe.ts";
import type { Product } from "../noted-steps.ts";
import type { BuiltLibrary } from "./built-library.ts";
import { type Candidate, draftLibrary, sourceOf } from "./draft-library.ts";
import { type TriedUnit, tryLibrary } from "./library-trial.ts";
import { findInterface, type Interface } from "./public-symbols.ts";

export type FoundClient = Client & Pick<Candidate, "origin" | "shown">;

export interface NotedLibrary {
  library: Library;
  recipe: Recipe;
  clients: FoundClient[];
  clientsRecipe: Recipe;
}

/** Another of the project's build systems may make some. */
export class NoClients extends BrokenProgram {}

const FUZZ_ENTRY = "LLVMFuzzerTestOneInput";
const HOW_TO_ADD_DRIVER =
  "Write a driver: a plain .c file whose main calls the library and prints the results. Then name it too, as in";

/** `built.tree` is as the tests left it, and `later` is what they compiled and linked. */
export async function noteLibrary(
  box: Box,
  built: BuiltLibrary,
  later: Product[],
  drivers: File[],
): Promise<NotedLibrary> {
  const { folder, build } = built;
  const { name } = built.library;
  const tree = built.tree === build.built.tree ? build.tree : await BuiltTree.read(built.tree, folder);
  const drafted = draftLibrary(built, tree, [...build.products, ...later], drivers);
  const { draft, link, ownUnits, candidates } = drafted;
  const trial = await tryLibrary(box, built, drafted);
  const takenBy = ({ output }: Link) => trial.links.get(output)?.taken ?? [];
  const tried = (units: number[]) => units.flatMap((unit) => trial.units.get(unit) ?? []);

  const ownSources = new Set(ownUnits.map((unit) => tree.realPath(sourceOf(draft, unit, folder))));
  const includesLibrary = ({ link: own }: Candidate) =>
    tried(takenBy(own)).some(({ read }) => read.some((path) => ownSources.has(tree.realPath(resolve(path)))));
  // With no unit left, its `main` is in the library's own source.
  const outsiders = candidates.filter((each) => takenBy(each.link).length > 0 && !includesLibrary(each));
  const library = tried(ownUnits.filter((unit) => takenBy(link).includes(unit)));
  const callers = outsiders.flatMap((each) => tried(each.link.args.filter((arg) => typeof arg === "number")));
  const found = findInterface({ ...trial, tree, folder, library, clients: callers });

  const clients: FoundClient[] = [];
  const setAside = [...found.setAside, ...drafted.unfollowed.map((each): SetAside => ({ kind: "client", ...each }))];
  for (const candidate of candidates) {
    const { link: own, origin, shown } = candidate;
    const units = tried(takenBy(own));
    const errors = trial.links.get(own.output)?.errors;
    const defines = (symbol: string) => units.some((unit) => unit.defines.includes(symbol));
    const reason = outsiders.includes(candidate)
      ? whyNoClient(candidate, units, library, found, errors)
      : "compiles the library's own code in";
    const isFuzzTarget = !defines("main") && defines(FUZZ_ENTRY);
    const whyNot = reason ?? (isFuzzTarget || defines("main") ? undefined : "has no main");
    if (whyNot === undefined) clients.push({ name: own.output, ...(isFuzzTarget && { isFuzzTarget }), origin, shown });
    else if (origin === "driver") {
      const said = errors ? `\n${excerpt(scrub(errors, box.paths).trim(), 1000)}` : "";
      throw new BrokenProgram(`The driver ${own.output}.c ${whyNot}.${said}`);
    } else if (whyNot !== UNRELATED) setAside.push({ kind: "client", name: own.output, reason: whyNot });
  }
  if (clients.length === 0) throw noClients(name, setAside);

  const request = { built, tree, draft, files: build.request.c.files };
  const recipeOf = (links: Link[], more: string[]) => {
    const taken = new Set(links.flatMap(takenBy));
    const words = links.flatMap(({ args }) => args.filter((arg) => typeof arg === "string")).join(" ");
    const linkerFiles = [...draft.linkerFiles].filter((path) => words.includes(path.replace(/.*\//, "")));
    const read = [...tried([...taken]).flatMap((unit) => unit.read), ...linkerFiles, ...more];
    return toRecipe(request, links, taken, read);
  };
  const recipe = recipeOf([link], found.headers);
  const links = candidates.map((each) => each.link).filter(({ output }) => clients.some((c) => c.name === output));
  const headers = found.headers.map((path) => relative(folder, path));
  return {
    library: { name, soname: link.output, symbols: found.symbols, headers, setAside },
    recipe: { ...recipe, inputs: findBuildInputs(recipe, build.processes, folder, request.files) },
    clients,
    clientsRecipe: recipeOf(links, []),
  };
}

const UNRELATED = "uses nothing of the library";

/** It reads on from the client's name. */
function whyNoClient({ link }: Candidate, units: TriedUnit[], library: TriedUnit[], found: Interface, errors?: string) {
  const defined = new Set(units.flatMap(({ defines }) => defines));
  const ofLibrary = new Set(library.flatMap(({ defines }) => defines));
  const needed = [...new Set(units.flatMap(({ needs }) => needs))].sort();
  const used = needed.filter((name) => ofLibrary.has(name) && !defined.has(name));
  const isPublic = (name: string) => found.symbols.some((symbol) => symbol.name === name);
  const undefinable = used.filter((name) => found.setAside.some((symbol) => symbol.name === name));
  const internal = used.filter((name) => !isPublic(name) && !undefinable.includes(name));
  const redefined = [...defined].filter(isPublic).sort();

  if (redefined.length > 0) return `defines ${listFirst(redefined, 3)} itself`;
  if (internal.length > 0) return `needs the internal ${listFirst(internal, 3)}`;
  if (undefinable.length > 0) return `needs ${listFirst(undefinable, 3)}, which stable Rust cannot define`;
  if (errors !== undefined) return "does not build against the shared library";
  if (used.length === 0) return UNRELATED;
  // The calls inside a shared library would escape it.
  if (link.args.some((arg) => typeof arg === "string" && arg.startsWith("-Wl,--wrap"))) return "is linked with --wrap";
  return undefined;
}

function noClients(name: string, setAside: SetAside[]): BrokenProgram {
  const clients = setAside.filter(({ kind }) => kind === "client");
  const lines = [
    `lib${name} has no client: no test, example, tool or fuzz target that uses only its public symbols.`,
    ...clients.slice(0, 8).map((client) => `${client.name} ${client.reason}.`),
    `${HOW_TO_ADD_DRIVER} \`bench add FOLDER driver.c --library ${name}\`.`,
  ];
  return new NoClients(lines.join("\n"));
}
