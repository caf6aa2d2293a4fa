/** Tries a draft recipe in the built tree, and keeps only the units that the linker takes and the files that they read. */
import { basename, relative, resolve } from "node:path/posix";
import { quote } from "shlex";
import { bytesOf, createFile, type File } from "../../domain/files.ts";
import type { LinkArgument, Recipe } from "../../domain/recipe.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import { exhaustedBy, runTool } from "../tool.ts";
import { buildFailure } from "./build-failure.ts";
import { type BuiltProject, inBuiltTree, STAND_INS } from "./built-project.ts";
import type { BuiltTree } from "./built-tree.ts";
import { readDependencies } from "./compiled-files.ts";
import { type DraftRecipe, withPlaceholder } from "./draft-recipe.ts";
import { inFolder, OBJECTS, replayScript } from "./replay.ts";

interface Request {
  built: Pick<BuiltProject, "system" | "tree" | "folder" | "buildFolder">;
  tree: BuiltTree;
  draft: DraftRecipe;
  /** The project's, as they were shipped. */
  files: File[];
  cflags: string[];
}

export async function finishRecipe(box: Box, request: Request): Promise<Recipe> {
  const { built, tree, draft } = request;
  const { folder } = built;
  // Without the optimiser, inline functions are called, so this link takes every member that another could need.
  let trial = await tryDraft(box, request, ["-O0"]);
  if (trial.code !== 0 && !exhaustedBy(trial)) trial = await tryDraft(box, request, []);
  if (trial.code !== 0) throw buildFailure(box, trial);

  const taken = new Set(
    trial.stdout
      .toString()
      .match(/(?<=[/()])\d+(?=\.o\)?$)/gm)
      ?.map(Number),
  );
  const units = [...draft.units.entries()].filter(([number]) => taken.has(number));
  const read = units.flatMap(([number, unit]) => {
    const listed = (ending: string) =>
      readDependencies(trial.collected.get(`${folder}/${OBJECTS}/lists/${number}${ending}`)?.toString() ?? "");
    // The assembler's list has what `.incbin` reads, and the bare name of the source.
    const assembled = listed(".as").filter((path) => path !== basename(unit.source));
    const paths = [inFolder(unit.source, folder), ...listed(".d"), ...assembled];
    return paths.map((path) => (path.startsWith("/") ? path : `${folder}/${unit.folder}/${path}`));
  });

  const shipped = new Map(request.files.map((file) => [file.path, file]));
  const sources = new Set<string>();
  const generated = new Map<string, File>();
  const folders = new Set<string>();
  for (const asRead of new Set([...read, ...draft.linkerFiles])) {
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
    links: draft.links.map((link) => ({ ...link, args: link.args.flatMap(renumber) })),
  };
}

function generatedFile(path: string, content: Buffer, folder: string): File {
  const file = createFile(path, content);
  return file.encoding ? file : { path, content: withPlaceholder(file.content, folder) };
}

function tryDraft(box: Box, { built, draft, cflags }: Request, flags: string[]): Promise<JobResult> {
  const { folder } = built;
  const lists = `${folder}/${OBJECTS}/lists`;
  const listing = (stem: string) => [
    "-MD",
    "-MF",
    `${lists}/${basename(stem)}.d`,
    "-Xassembler",
    `--MD=${lists}/${basename(stem)}.as`,
  ];
  const script = replayScript(
    { units: draft.units, links: draft.links, folders: [] },
    folder,
    [...cflags, ...flags, "-w", "-Wl,-t,-t"],
    listing,
  );
  // A precompiled header would hide the headers that it was made from.
  const steps = [
    `rm -r ${quote(`${folder}/${STAND_INS}`)}`,
    `find ${quote(folder)} -name '*.gch' -type f -delete`,
    `mkdir -p ${quote(lists)}`,
    `sh ${quote(script.path)}`,
  ];
  const job = inBuiltTree(box.paths, built, steps.join(" && "));
  const restored = [...draft.restored].map(([path, content]) => ({ path, content }));
  return runTool(box, { ...job, files: [...job.files, ...restored, script], collect: [lists] });
}
