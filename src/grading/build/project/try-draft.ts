/** Builds a draft recipe in the built tree, and reads what the compiler and the linker then say they used. */
import { basename } from "node:path/posix";
import { quote } from "shlex";
import type { Unit } from "../../../domain/recipe.ts";
import type { Box, JobResult, Placement } from "../../../sandbox/sandbox.ts";
import { exhaustedBy, runTool } from "../../tool.ts";
import { buildFailure } from "../build-failure.ts";
import { readDependencies } from "../compiled-files.ts";
import { inFolder, OBJECTS } from "../recipe-script.ts";
import { type BuiltProject, inBuiltTree, STAND_INS } from "./built-project.ts";
import type { DraftRecipe } from "./draft-recipe.ts";

/**
 * Without the optimiser, inline functions are called, so a link takes every member that another could need. Some C
 * builds only at its own level. Throws if it builds at neither.
 */
export async function tryUnoptimisedFirst(box: Box, build: (level: string[]) => Promise<JobResult>) {
  let result = await build(["-O0"]);
  if (result.code !== 0 && !exhaustedBy(result)) result = await build([]);
  if (result.code !== 0) throw buildFailure(box, result);
  return result;
}

/** Runs `script`, with `helpers` placed too, and collects `listsFolder`. */
export function runDraftScript(
  box: Box,
  built: Pick<BuiltProject, "tree" | "folder" | "buildFolder">,
  draft: DraftRecipe,
  script: Placement,
  helpers: Placement[] = [],
): Promise<JobResult> {
  const { folder } = built;
  const steps = [
    `rm -r ${quote(`${folder}/${STAND_INS}`)}`,
    // A precompiled header would hide the headers that it was made from.
    `find ${quote(folder)} -name '*.gch' -type f -delete`,
    `mkdir -p ${quote(listsFolder(folder))}`,
    `sh ${quote(script.path)}`,
  ];
  const job = inBuiltTree(box.paths, built, steps.join(" && "));
  const restored = [...draft.restored].map(([path, content]) => ({ path, content }));
  const files = [...job.files, ...restored, ...helpers, script];
  return runTool(box, { ...job, files, collect: [listsFolder(folder)] });
}

export const listsFolder = (folder: string): string => `${folder}/${OBJECTS}/lists`;

/** They make the compiler and the assembler list what they read. */
export function listingFlags(stem: string, folder: string): string[] {
  const list = `${listsFolder(folder)}/${basename(stem)}`;
  return ["-MD", "-MF", `${list}.d`, "-Xassembler", `--MD=${list}.as`];
}

/** From what the linker printed for `-t -t`. */
export const readTakenUnits = (trace: string): number[] => trace.match(/(?<=[/()])\d+(?=\.o\)?$)/gm)?.map(Number) ?? [];

export function readFilesOfUnit(trial: JobResult, unit: Unit, number: number, folder: string): string[] {
  const listed = (ending: string) =>
    readDependencies(trial.collected.get(`${listsFolder(folder)}/${number}${ending}`)?.toString() ?? "");
  // The assembler's list has what `.incbin` reads, and the bare name of the source.
  const assembled = listed(".as").filter((path) => path !== basename(unit.source));
  const paths = [inFolder(unit.source, folder), ...listed(".d"), ...assembled];
  return paths.map((path) => (path.startsWith("/") ? path : `${folder}/${unit.folder}/${path}`));
}
