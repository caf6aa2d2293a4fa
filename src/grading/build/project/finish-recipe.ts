/** Keeps, of a draft recipe, only the units that the linker takes and the files that they read. */
import { relative, resolve } from "node:path/posix";
import { byPath, bytesOf, createFile, type File } from "../../../domain/files.ts";
import type { Link, LinkArgument, Recipe } from "../../../domain/recipe.ts";
import type { Box, JobResult } from "../../../sandbox/sandbox.ts";
import type { BuiltProject } from "./built-project.ts";
import type { BuiltTree } from "./built-tree.ts";
import { type DraftRecipe, withPlaceholder } from "./draft-recipe.ts";
import { recipeScript } from "../recipe-script.ts";
import { listingFlags, readFilesOfUnit, readTakenUnits, runDraftScript, tryUnoptimisedFirst } from "./try-draft.ts";

interface DraftToFinish {
  built: Pick<BuiltProject, "system" | "tree" | "folder" | "buildFolder">;
  tree: BuiltTree;
  draft: DraftRecipe;
  /** The project's, as they were shipped. */
  files: File[];
  cflags: string[];
}

export async function finishRecipe(box: Box, request: DraftToFinish): Promise<Recipe> {
  const { built, draft } = request;
  const trial = await tryUnoptimisedFirst(box, (level) => tryDraft(box, request, level));

  const taken = new Set(readTakenUnits(trial.stdout.toString()));
  const read = draft.units.flatMap((unit, number) =>
    taken.has(number) ? readFilesOfUnit(trial, unit, number, built.folder) : [],
  );
  return toRecipe(request, draft.links, taken, [...read, ...draft.linkerFiles]);
}

/** The recipe of some of a draft's links. `read` are the absolute paths of all that they and their units read. */
export function toRecipe(
  request: Omit<DraftToFinish, "cflags">,
  links: Link[],
  taken: Set<number>,
  read: string[],
): Recipe {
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
    generated: [...generated.values()].sort(byPath),
    folders: [...folders].filter((path) => path !== "" && !path.startsWith("..")).sort(),
    units: units.map(([, unit]) => unit),
    links: links.map((link) => ({ ...link, args: link.args.flatMap(renumber) })),
  };
}

function generatedFile(path: string, content: Buffer, folder: string): File {
  const file = createFile(path, content);
  return file.encoding ? file : { path, content: withPlaceholder(file.content, folder) };
}

function tryDraft(box: Box, { built, draft, cflags }: DraftToFinish, flags: string[]): Promise<JobResult> {
  const { folder } = built;
  const script = recipeScript(
    { units: draft.units, links: draft.links, folders: [] },
    folder,
    [...cflags, ...flags, "-w", "-Wl,-t,-t"],
    (stem) => listingFlags(stem, folder),
  );
  return runDraftScript(box, built, draft, script);
}
