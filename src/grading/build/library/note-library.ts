/** From a built library to its interface, its clients and the recipes of both. */
import { basename, relative, resolve } from "node:path/posix";
import type { Client, Library, SetAside } from "../../../domain/drop-in.ts";
import { BrokenProgram } from "../../../domain/fault.ts";
import type { File } from "../../../domain/files.ts";
import type { Link, Recipe } from "../../../domain/recipe.ts";
import { excerpt } from "../../../domain/text/display.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { scrub } from "../../tool.ts";
import { findBuildInputs } from "../project/build-inputs.ts";
import { BuiltTree } from "../project/built-tree.ts";
import { toRecipe } from "../project/finish-recipe.ts";
import type { StepOutput } from "../project/build-steps.ts";
import type { BuiltLibrary } from "./built-library.ts";
import { chooseClients, MOST_CLIENTS, type ClientUsage } from "./choose-clients.ts";
import { type ClientCandidate, draftLibrary, findUncompiled, sourceOf } from "./draft-library.ts";
import { symbolsUsed, UNRELATED, whyNoClient } from "./judge-candidates.ts";
import { tryLibrary } from "./library-trial.ts";
import { findInterface } from "./public-symbols.ts";
import { isPackaging } from "./unbuilt-clients.ts";

export type FoundClient = Client & Pick<ClientCandidate, "origin" | "shown">;

export interface NotedLibrary {
  library: Library;
  recipe: Recipe;
  clients: FoundClient[];
  clientsRecipe: Recipe;
}

export class NoClients extends BrokenProgram {
  constructor(
    message: string,
    /** The build left out some of the project's C, which another of its build systems may make clients of. */
    readonly leftOutC: boolean,
  ) {
    super(message);
  }
}

const FUZZ_ENTRY = "LLVMFuzzerTestOneInput";
const HOW_TO_ADD_DRIVER =
  "Write a driver: a plain .c file whose main calls the library and prints the results. Then name it too, as in";

/** `built.tree` is as the tests left it, and `later` is what they compiled and linked. `ran` has a `shown` for each run. */
export async function noteLibrary(
  box: Box,
  built: BuiltLibrary,
  later: StepOutput[],
  drivers: File[],
  ran: string[] = [],
): Promise<NotedLibrary> {
  const { folder, build } = built;
  const { name } = built.library;
  const tree = built.tree === build.built.tree ? build.tree : await BuiltTree.read(built.tree, folder);
  const products = [...build.products, ...later];
  const drafted = draftLibrary(built, tree, products, drivers);
  const { draft, link, ownUnits } = drafted;
  const trial = await tryLibrary(box, built, drafted);
  const tried = (units: number[]) => units.flatMap((unit) => trial.units.get(unit) ?? []);
  // What the library exports, a client must take from it.
  const isExported = (unit: number) => trial.units.get(unit)?.defines.some((symbol) => trial.exported.has(symbol));
  const givenBack = new Map(drafted.candidates.map((each) => [each.link.output, each.borrowed.filter(isExported)]));
  const keeps = ({ output }: Link, arg: unknown) => !givenBack.get(output)?.some((unit) => unit === arg);
  const takenBy = (own: Link) => trial.links.get(own.output)?.taken.filter((unit) => keeps(own, unit)) ?? [];
  const candidates = drafted.candidates.map((each) => ({
    ...each,
    link: { ...each.link, args: each.link.args.filter((arg) => keeps(each.link, arg)) },
  }));

  const ownSources = new Set(ownUnits.map((unit) => tree.realPath(sourceOf(draft, unit, folder))));
  const unitsOfItsOwn = ({ link: own, borrowed }: ClientCandidate) =>
    takenBy(own).filter((unit) => !borrowed.includes(unit));
  const includesLibrary = (candidate: ClientCandidate) =>
    tried(unitsOfItsOwn(candidate)).some(({ read }) =>
      read.some((path) => ownSources.has(tree.realPath(resolve(path)))),
    );
  // With no unit left, its `main` is in the library's own source.
  const outsiders = candidates.filter((each) => unitsOfItsOwn(each).length > 0 && !includesLibrary(each));
  const library = tried(ownUnits.filter((unit) => takenBy(link).includes(unit)));
  // What the project does not build says least of what is public.
  const meant = outsiders.filter(({ origin }) => origin !== "unbuilt");
  const usesLibrary = ({ link: own }: ClientCandidate) => symbolsUsed(tried(takenBy(own)), library).length > 0;
  const callers = (meant.some(usesLibrary) ? meant : outsiders.filter(usesLibrary)).flatMap((each) =>
    tried(unitsOfItsOwn(each).filter((unit) => each.link.args.includes(unit))),
  );
  const found = findInterface({ ...trial, tree, folder, library, clients: callers });

  const offered: (ClientUsage & { client: FoundClient })[] = [];
  const setAside = [...found.setAside, ...drafted.unfollowed.map((each): SetAside => ({ kind: "client", ...each }))];
  for (const candidate of candidates) {
    const { link: own, origin, shown } = candidate;
    const units = tried(takenBy(own));
    const errors = trial.links.get(own.output)?.errors;
    const defines = (symbol: string) => units.some((unit) => unit.defines.includes(symbol));
    const reason = outsiders.includes(candidate)
      ? whyNoClient(candidate, units, { library, found, folder }, errors)
      : "compiles the library's own code in";
    const isFuzzTarget = !defines("main") && defines(FUZZ_ENTRY);
    const whyNot = reason ?? (isFuzzTarget || defines("main") ? undefined : "has no main");
    if (whyNot === undefined) {
      offered.push({
        client: { name: own.output, ...(isFuzzTarget && { isFuzzTarget }), origin, shown },
        isWanted: origin === "driver" || isFuzzTarget || own.output === basename(build.request.wanted.binary ?? ""),
        runs: ran.filter((path) => path === shown).length,
        uses: symbolsUsed(units, library),
      });
    } else if (origin === "driver") {
      const said = errors ? `\n${excerpt(scrub(errors, box.paths).trim(), 1000)}` : "";
      throw new BrokenProgram(`The driver ${own.output}.c ${whyNot}.${said}`);
    } else if (whyNot !== UNRELATED) setAside.push({ kind: "client", name: own.output, reason: whyNot });
  }
  const leftOutC = findUncompiled(built, tree, products).some(({ path }) => !isPackaging(path));
  if (offered.length === 0) throw noClients(name, setAside, leftOutC);
  const chosen = chooseClients(offered);
  const clients = offered.filter((each) => chosen.has(each)).map(({ client }) => client);
  for (const { client } of offered.filter((each) => !chosen.has(each))) {
    setAside.push({ kind: "client", name: client.name, reason: `comes past the limit of ${MOST_CLIENTS} clients` });
  }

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

function noClients(name: string, setAside: SetAside[], leftOutC: boolean): BrokenProgram {
  const clients = setAside.filter(({ kind }) => kind === "client");
  const lines = [
    `lib${name} has no client: no test, example, tool or fuzz target that uses only its public symbols.`,
    ...clients.slice(0, 8).map((client) => `${client.name} ${client.reason}.`),
    `${HOW_TO_ADD_DRIVER} \`bench add FOLDER driver.c --library ${name}\`.`,
  ];
  return new NoClients(lines.join("\n"), leftOutC);
}
