/** Writes what was noted of a build into the draft. */
import { isDeepStrictEqual } from "node:util";
import type { BuildFile } from "../../corpus/build-file.ts";
import { groupBy } from "../../domain/lists.ts";
import type { ProgramWithC } from "../../domain/program.ts";
import type { Recipe } from "../../domain/recipe.ts";
import { BuildFailed } from "../../grading/build/project/built-project.ts";
import { buildOriginal, keepPlainBuild } from "../../grading/build/original.ts";
import type { Grader } from "../../grading/grader.ts";
import { withBuildableClients } from "./buildable-clients.ts";
import type { DraftProgram } from "../draft-program.ts";
import { toPortable } from "./portable-recipe.ts";
import type { TestedLibrary } from "../recording/client-tests.ts";

/**
 * Stores the recipe in its portable form, or as it was noted if that form does not build. If the two are the same,
 * `binary`, from the project's own build, is cached so that the C is not built again.
 */
export async function keepRecipe(
  draft: DraftProgram,
  grader: Grader,
  settings: BuildFile,
  recipe: Recipe,
  binary?: Buffer,
) {
  const portable = toPortable(recipe);
  draft.writeBuild({ ...settings, recipe: portable });
  const program = await draft.readWithC();
  if (isDeepStrictEqual(portable, recipe)) {
    if (binary) await keepPlainBuild(grader, program, program.c, () => Promise.resolve({ binary }));
    return;
  }
  if (!(await builds(grader, program))) draft.writeBuild({ ...settings, recipe });
}

/** As `keepRecipe`, for a library and its clients. Returns `tested` without the clients that do not build. */
export async function keepLibrary(draft: DraftProgram, grader: Grader, settings: BuildFile, tested: TestedLibrary) {
  await writeLibrary(draft, grader, settings, tested);
  const program = await draft.read();
  const kept = program.type === "drop-in" ? await withBuildableClients(grader, program, tested) : tested;
  if (kept !== tested) await writeLibrary(draft, grader, settings, kept);
  return kept;
}

/** A test often has the path of its data compiled in, which then starts from the folder that the tests ran it in. */
async function writeLibrary(draft: DraftProgram, grader: Grader, settings: BuildFile, tested: TestedLibrary) {
  const { library, recipe, clientsRecipe, folders } = tested;
  const byUse = [...groupBy([...folders.values()].sort(), (folder) => folder)];
  const usual = byUse.sort(([, a], [, b]) => b.length - a.length)[0]?.[0] ?? "test_case";
  const folderOf = (unit?: number) => {
    const users = clientsRecipe.links.filter(({ args }) => args.flat().some((arg) => arg === unit));
    return users.flatMap(({ output }) => folders.get(output) ?? [])[0] ?? usual;
  };
  const clients = tested.clients.map(({ name, isFuzzTarget }) => ({ name, ...(isFuzzTarget && { isFuzzTarget }) }));
  const write = (ofLibrary: Recipe, ofClients: Recipe) => {
    draft.writeLibrary({ library, clients, clientsC: { files: [], recipe: ofClients } });
    draft.writeBuild({ ...settings, binary: undefined, recipe: ofLibrary });
  };
  const portable = toPortable(recipe, () => usual);
  write(portable, toPortable(clientsRecipe, folderOf));
  if (isDeepStrictEqual(portable, recipe)) return;
  if (!(await builds(grader, await draft.readWithC()))) write(recipe, clientsRecipe);
}

async function builds(grader: Grader, program: ProgramWithC): Promise<boolean> {
  try {
    await grader.withOwnBox((box) => buildOriginal(box, program, program.c));
    return true;
  } catch (error) {
    if (error instanceof BuildFailed) return false;
    throw error;
  }
}
