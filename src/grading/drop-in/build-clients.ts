/** Builds a drop-in library's clients: to load whatever has the soname, or for an instrument, with the C linked in. */
import { quote } from "shlex";
import { z } from "zod";
import type { Library } from "../../domain/drop-in.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { DropInProgram } from "../../domain/program.ts";
import { type Link, type LinkArgument, PROGRAM_FOLDER, type Recipe, unitsOf } from "../../domain/recipe.ts";
import { OBJECTS, OUTPUTS, recipeScript } from "../build/recipe-script.ts";
import { allFlags, type Build, Bytes, placeGenerated, runBuild } from "../build/run-build.ts";
import { programFolder } from "../build/runner.ts";
import type { Grader } from "../grader.ts";
import { collectedUnder, placed } from "../tool.ts";
import { FUZZ_MAIN } from "./fuzz-main.ts";
import { OWN_END, ownEndSource, RENAME_CALLS, WRAP_START } from "./own-end.ts";

/** In the program's folder, for what we add to the clients. */
const OURS = ".clients";
const ours = (name: string) => `${PROGRAM_FOLDER}/${OURS}/${name}`;

/** The library's own recipe, which makes a shared library of its soname even if the project made none. */
export function asSharedLibrary(recipe: Recipe, { soname }: Library): Recipe {
  const units = recipe.units.map((unit) => ({ ...unit, flags: [...unit.flags, "-fPIC"] }));
  const shared = (link: Link) => ({ ...link, args: [...link.args, "-shared", `-Wl,-soname,${soname}`] });
  return { ...recipe, units, links: [...recipe.links.slice(0, -1), ...recipe.links.slice(-1).map(shared)] };
}

/** `define` gives the C of one symbol, under the name given. Its own name may be one that the compiler knows. */
export function defineSymbols({ symbols }: Library, define: (name: string, label: string) => string): string[] {
  return symbols.map(({ name, kind }, index) => {
    const label = `__asm__("${name}")`;
    return kind === "data" ? `_Alignas(64) char s${index}[1 << 16] ${label};` : define(`s${index}`, label);
  });
}

const LOADS_THE_LIBRARY = [
  // Unlike RUNPATH, RPATH goes before a vector's LD_LIBRARY_PATH. Both go before the system's folders.
  "-Wl,--disable-new-dtags,-rpath,$ORIGIN",
  // A library may count on its client for symbols, and for other libraries.
  "-Wl,--no-as-needed,--export-dynamic",
];

/** One build serves the C and every translation. They link to empty symbols with no versions. Call it before taking a box. */
export function buildClients(
  grader: Grader,
  program: DropInProgram,
  flags: string[] = [],
): Promise<Record<string, Buffer>> {
  const { name, c, library, clients, clientsC } = program;
  if (!c?.recipe) throw new BrokenProgram("build.json: it has no recipe for the library.");
  const { recipe } = c;
  const make = () =>
    grader.withOwnBox(async (box) => {
      // Where the kernel randomises 32 bits of an address, a movable client may land in a preloaded sanitizer's memory.
      const build = { box, program, c, flags: ["-w", "-no-pie", ...flags] };
      const none = { ...recipe, units: [], links: [] };
      return (await compileAndLink(build, none, LOADS_THE_LIBRARY, [ours("empty.so")])).clients;
    });
  return grader.cachedJson(
    "originals",
    [name, c, library, clients, clientsC, OWN_END, ...flags],
    z.record(z.string(), Bytes),
    make,
  );
}

/** Of a shared library's link, these serve an executable too. */
const NAMES_CODE = /^(-l|-L|-pthread$|-fopenmp$|-Wl,--(no-)?whole-archive$|-Wl,--wrap[=,]|\/.*\.(a|so[.\d]*)$)/;

/** Each client is one executable. The library's units keep their numbers, and the clients' come after them. */
export async function buildLinkedIn(build: Build<DropInProgram>, recipe: Recipe) {
  const args = recipe.links.at(-1)?.args.filter((arg) => typeof arg !== "string" || NAMES_CODE.test(arg)) ?? [];
  const companions = { ...recipe, links: recipe.links.slice(0, -1) };
  // As under the loader, what a client defines goes before the library's.
  const built = await compileAndLink(build, companions, ["-Wl,--allow-multiple-definition"], args);
  return { binary: Buffer.alloc(0), ...built };
}

/** `first` is built too. Each client's own arguments for the linker go between `before` and `after`. */
async function compileAndLink(build: Build<DropInProgram>, first: Recipe, before: string[], after: LinkArgument[]) {
  const { box, program } = build;
  const { library, clientsC } = program;
  const folder = programFolder(box.paths, program);
  const own = clientSteps(program, first.units.length);
  const links = own.links.map((link) => ({ ...link, args: [...before, ...link.args, ...after] }));
  const folders = [...first.folders, ...clientsC.recipe.folders];
  const script = (name: string, steps: Pick<Recipe, "units" | "links">, flags: string[]) => ({
    ...recipeScript({ ...steps, folders }, folder, flags),
    path: `${folder}/.${name}`,
  });
  const empty = defineSymbols(library, (name, label) => `void ${name}(void) ${label}; void ${name}(void) {}`);
  const linkedIn = distinctUnits(after);
  const ownEnd = ownEndSource(linkedIn.length > 0 ? undefined : library.soname);
  const sources = { "own-end.c": ownEnd, "fuzz-main.c": FUZZ_MAIN, "empty.c": empty.join("\n") };
  const files = [
    ...placed(clientsC.files, `${folder}/test_case`),
    ...placeGenerated(first, folder),
    ...placeGenerated(clientsC.recipe, folder),
    ...Object.entries(sources).map(([name, content]) => ({ path: `${folder}/${OURS}/${name}`, content })),
    // objcopy cannot rename what is left to the linker to compile.
    script("compile", { units: [...first.units, ...own.units], links: [] }, [...allFlags(build), "-fno-lto"]),
    script("link", { units: [], links: [...first.links, ...links] }, allFlags(build)),
  ];
  const rename = (whose: "own" | "library", units: number[]) =>
    `for unit in ${units.join(" ")}; do object=${OBJECTS}/$unit.o; ${RENAME_CALLS[whose]} || exit; done`;
  const steps = [
    `(cd ${OURS} && cc -O1 -fPIC -c own-end.c fuzz-main.c)`,
    `cc -w -fPIC -shared -nostdlib ${quote(`-Wl,-soname,${library.soname}`)} ${OURS}/empty.c -o ${OURS}/empty.so`,
    'sh "$PWD/.compile"',
    rename("own", distinctUnits(own.links.flatMap(({ args }) => args))),
    rename("library", linkedIn),
    'sh "$PWD/.link"',
  ];
  const result = await runBuild(build, files, steps.join(" && "), []);
  const outputs = [...collectedUnder(result, `${folder}/${OUTPUTS}`)];
  const madeBy = (some: Link[]) => outputs.filter(([name]) => some.some(({ output }) => output === name));
  return {
    clients: Object.fromEntries(madeBy(links)),
    companions: Object.fromEntries(madeBy(first.links)),
    collected: result.collected,
  };
}

const distinctUnits = (args: LinkArgument[]): number[] => [...new Set(unitsOf(args))];

/** The units and links of the program's `clients`, which may be fewer than its recipe has. Units count from `start`. */
function clientSteps({ clients, clientsC: { recipe } }: DropInProgram, start: number) {
  const wanted = recipe.links.filter(({ output }) => clients.some(({ name }) => name === output));
  const used = distinctUnits(wanted.flatMap(({ args }) => args));
  const units = used.flatMap((number) => recipe.units[number] ?? []);
  const renumber = (number: number) => start + used.indexOf(number);
  const links = wanted.map((link) => {
    const args = link.args.flatMap((arg): LinkArgument[] => {
      if (typeof arg === "string") return /^-static(-pie)?$/.test(arg) ? [] : [arg];
      return [typeof arg === "number" ? renumber(arg) : arg.map(renumber)];
    });
    const isFuzzTarget = clients.some((client) => client.name === link.output && client.isFuzzTarget);
    return { ...link, args: [WRAP_START, ours("own-end.o"), ...(isFuzzTarget ? [ours("fuzz-main.o")] : []), ...args] };
  });
  // Other code would have the loader copy the library's data, by a size that the empty symbols do not know.
  return { units: units.map((unit) => ({ ...unit, flags: [...unit.flags, "-fPIC"] })), links };
}
