/** Reads and writes `build.json`, which says how a program's C is built. */
import { z } from "zod";
import { createFile, type File, naturalOrder } from "../domain/files.ts";
import type { OriginalC } from "../domain/program.ts";
import { InnerPath, Recipe } from "../domain/recipe.ts";
import { DEBIAN_PACKAGE } from "../domain/settings.ts";
import type { ProgramReader } from "./program-reader.ts";
import { toSnapshotFile } from "./snapshot.ts";

/** Both lie beside `test_case/`. The folder holds the recipe's generated files. */
export const BUILD_FILE = "build.json";
export const GENERATED = "generated";

const Word = z.string().regex(/^[^\0]+$/, "is empty, or holds a NUL");
export const SavedRecipe = Recipe.extend({ generated: z.array(InnerPath) }).refine(
  ({ units, links }) =>
    links.every(({ args }) => args.flat().every((arg) => typeof arg === "string" || arg < units.length)),
  "links a unit that it does not have",
);
const Saved = z.strictObject({
  cflags: z.array(Word).optional(),
  binary: Word.optional(),
  exactStderr: z.boolean().optional(),
  packages: z.array(z.string().regex(DEBIAN_PACKAGE, "must be a Debian package")).optional(),
  recipe: SavedRecipe.optional(),
});

export type BuildFile = Pick<OriginalC, keyof z.infer<typeof Saved>>;

export function readBuildFile(reader: ProgramReader): BuildFile {
  if (!reader.has(BUILD_FILE)) return {};
  const { recipe, ...settings } = reader.parse(BUILD_FILE, (text) => Saved.parse(JSON.parse(text)));
  if (!recipe) return settings;
  return { ...settings, recipe: readGenerated(reader, recipe) };
}

export function readGenerated(reader: ProgramReader, recipe: z.infer<typeof SavedRecipe>): Recipe {
  const generated = recipe.generated.map((path) => createFile(path, readListed(reader, `${GENERATED}/${path}`)));
  return { ...recipe, generated };
}

export const toSavedRecipe = (recipe: Recipe) => ({ ...recipe, generated: recipe.generated.map(({ path }) => path) });

/** The files of `test_case/` that a recipe names, hidden ones too. */
export function readRecipeFiles(reader: ProgramReader, { sources, inputs }: Recipe): File[] {
  const paths = [...new Set([...sources, ...inputs])].sort(naturalOrder);
  return paths.map((path) => toSnapshotFile(path, readListed(reader, `test_case/${path}`)));
}

/** What may hold keys or passwords. No program keeps one, since its files go to models. */
export const isSecret = (path: string): boolean =>
  /(^|\/)\.(env(rc|\.[^/]*)?|git|ssh|aws|netrc|npmrc)(\/|$)/.test(path);

function readListed(reader: ProgramReader, location: string): Buffer {
  if (isSecret(location)) throw reader.broken(location, "may hold secrets, so a program cannot be made from it");
  const bytes = reader.bytes(location);
  if (reader.leadsToAnswers(location)) throw reader.broken(location, "leads to a test vector");
  return bytes;
}

/** Nothing if there is nothing to say. */
export function buildFileText({ cflags, binary, exactStderr, packages, recipe }: BuildFile): string | undefined {
  const members = {
    cflags: cflags?.length ? cflags : undefined,
    binary,
    exactStderr: exactStderr ? true : undefined,
    packages: packages?.length ? packages : undefined,
    recipe: recipe && toSavedRecipe(recipe),
  };
  const text = compactJson(members);
  return text === "{}" ? undefined : `${text}\n`;
}

/** A command's words stay on one line. */
export function compactJson(members: object): string {
  const text = JSON.stringify(members, undefined, 2);
  return text.replace(/^( +)"(flags|args)": \[\n[^]*?\n\1\]/gm, (list) => list.replace(/\n */g, " "));
}
