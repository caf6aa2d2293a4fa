/** Tries a draft recipe in the built tree, and keeps only the units that the linker takes and the files that they read. */
import { basename, relative, resolve } from "node:path/posix";
import { quote } from "shlex";
import { bytesOf, createFile, type File } from "../../../domain/files.ts";
import type { Link, LinkArgument, Recipe, Unit } from "../../../domain/recipe.ts";
import type { Box, JobResult } from "../../../sandbox/sandbox.ts";
import { exhaustedBy, runTool } from "../../tool.ts";
import { buildFailure } from "../build-failure.ts";
import { type BuiltProject, inBuiltTree, STAND_INS } from "./built-project.ts";
import type { BuiltTree } from "./built-tree.ts";
import { readDependencies } from "../compiled-files.ts";
import { type DraftRecipe, withPlaceholder } from "./draft-recipe.ts";
import { inFolder, OBJECTS, replayScript } from "../recipe-script.ts";

interface Request {
  built: Pick<BuiltProject, "system" | "tree" | "folder" | "buildFolder">;
  tree: BuiltTree;
  draft: DraftRecipe;
  /** The project's, as they were shipped. */
  files: File[];
  cflags: string[];
}

export async function finishRecipe(box: Box, request: Request): Promise<Recipe> {
  const { built, draft } = request;
  // Without the optimiser, inline functions are called, so this link takes every member that another could need.
  let trial = await tryDraft(box, request, ["-O0"]);
  if (trial.code !== 0 && !exhaustedBy(trial)) trial = await tryDraft(box, request, []);
  if (trial.code !== 0) throw buildFailure(box, trial);

  const taken = new Set(readTakenUnits(trial.stdout.toString()));
  const read = draft.units.flatMap((unit, number) =>
    taken.has(number) ? readFilesOfUnit(trial, unit, number, built.folder) : [],
  );
  return toRecipe(request, draft.links, taken, [...read, ...draft.linkerFiles]);
}

/** From what the linker printed for `-t -t`. */
export const readTakenUnits = (trace: string): number[] => trace.match(/(?<=[/()])\d+(?=\.o\)?$)/gm)?.map(Number) ?? [];

export const listsFolder = (folder: string): string => `${folder}/${OBJECTS}/lists`;

/** They make the compiler and the assembler list what they read. */
export function listingFlags(stem: string, folder: string): string[] {
  const list = `${listsFolder(folder)}/${basename(stem)}`;
  return ["-MD", "-MF", `${list}.d`, "-Xassembler", `--MD=${list}.as`];
}

export function readFilesOfUnit(trial: JobResult, unit: Unit, number: number, folder: string): string[] {
  const listed = (ending: string) =>
    readDependencies(trial.collected.get(`${listsFolder(folder)}/${number}${ending}`)?.toString() ?? "");
  // The assembler's list has what `.incbin` reads, and the bare name of the source.
  const assembled = listed(".as").filter((path) => path !== basename(unit.source));
  const paths = [inFolder(unit.source, folder), ...listed(".d"), ...assembled];
  return paths.map((path) => (path.startsWith("/") ? path : `${folder}/${unit.folder}/${path}`));
}

/** The recipe of some of a draft's links. `read` are the absolute paths of all that they and their units read. */
export function toRecipe(request: Omit<Request, "cflags">, links: Link[], taken: Set<number>, read: string[]): Recipe {
  const { built, tree, draft } = request;
  const { folder } = built;
  const units = [...draft.units.entries()].filter(([number]) => taken.has(number));
  const shipped = new Map(request.files.map((file) => [file.path, file]));
  const sources = new Set<string>();
  const generated = new Map<string, File>();
  const folders = new Set<string>();
  for (const asRead of new Set(read)) {
    const content = draft.restored.get(resolve(asRead)) ?? tree.get(asRead);
    const path = relative(folder, asRead);
    if (!content || path.startsWith("../")) continue;
    const original = shipped.get(relative("test_case", path));
    if (original && bytesOf(original).equals(content)) sources.add(original.path);
    else generated.set(path, generatedFile(path, content, folder));
    for (const { index } of asRead.matchAll(/\/\.\.\//g)) folders.add(relative(folder, asRead.slice(0, index)));
  }

  const numbers = new Map(units.map(([number], index) => [number, index]));
  const renumber = (arg: LinkArgument): LinkArgument[] => {
    if (typeof arg === "string") return [arg];
    const kept = [arg].flat().flatMap((unit) => numbers.get(unit) ?? []);
    return typeof arg === "number" || kept.length === 0 ? kept : [kept];
  };
  return {
    system: built.system,
    sources: [...sources].sort(),
    inputs: [],
    generated: [...generated.values()].sort((a, b) => (a.path < b.path ? -1 : 1)),
    folders: [...folders].filter((path) => path !== "" && !path.startsWith("..")).sort(),
    units: units.map(([, unit]) => unit),
    links: links.map((link) => ({ ...link, args: link.args.flatMap(renumber) })),
  };
}

function generatedFile(path: string, content: Buffer, folder: string): File {
  const file = createFile(path, content);
  return file.encoding ? file : { path, content: withPlaceholder(file.content, folder) };
}

function tryDraft(box: Box, { built, draft, cflags }: Request, flags: string[]): Promise<JobResult> {
  const { folder } = built;
  const script = replayScript(
    { units: draft.units, links: draft.links, folders: [] },
    folder,
    [...cflags, ...flags, "-w", "-Wl,-t,-t"],
    (stem) => listingFlags(stem, folder),
  );
  const job = inBuiltTree(box.paths, built, `${prepareTrial(folder)} && sh ${quote(script.path)}`);
  const restored = [...draft.restored].map(([path, content]) => ({ path, content }));
  return runTool(box, { ...job, files: [...job.files, ...restored, script], collect: [listsFolder(folder)] });
}

/** For a shell. A precompiled header would hide the headers that it was made from. */
export function prepareTrial(folder: string): string {
  return [
    `rm -r ${quote(`${folder}/${STAND_INS}`)}`,
    `find ${quote(folder)} -name '*.gch' -type f -delete`,
    `mkdir -p ${quote(listsFolder(folder))}`,
  ].join(" && ");
}
