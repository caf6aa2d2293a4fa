/** Reads and writes `library.json`, which makes a program a drop-in library. `build.json` has the library's own recipe. */
import { z } from "zod";
import { Client, Library } from "../domain/drop-in.ts";
import type { DropInProgram } from "../domain/program.ts";
import type { Vector } from "../domain/vector.ts";
import { compactJson, readGenerated, readRecipeFiles, SavedRecipe, toSavedRecipe } from "./build-file.ts";
import type { ProgramReader } from "./program-reader.ts";

export const LIBRARY_FILE = "library.json";

const Saved = z.strictObject({ ...Library.shape, clients: z.array(Client).min(1), recipe: SavedRecipe });

export type LibraryFile = Pick<DropInProgram, "library" | "clients" | "clientsC">;

export function readLibraryFile(reader: ProgramReader, vectors: Vector[]): LibraryFile {
  const { clients, recipe: saved, ...library } = reader.parse(LIBRARY_FILE, (text) => Saved.parse(JSON.parse(text)));
  const names = clients.map(({ name }) => name);
  for (const [index, name] of names.entries()) {
    if (names.indexOf(name) < index) throw reader.broken(LIBRARY_FILE, `has two clients named ${name}`);
    if (saved.links.filter(({ output }) => output === name).length !== 1) {
      throw reader.broken(LIBRARY_FILE, `its recipe must link the client ${name} once`);
    }
  }
  const stray = vectors.find(({ client = "", hasUb }) => !hasUb && !names.includes(client));
  if (stray) throw reader.broken(`test_vectors/${stray.name}`, `"client" must be one of ${names.join(", ")}`);
  const recipe = readGenerated(reader, saved);
  return { library, clients, clientsC: { files: readRecipeFiles(reader, recipe), recipe } };
}

/** The clients' sources go in `test_case/` and `generated/`, as the library's do. */
export function libraryFileText({ library, clients, clientsC }: LibraryFile): string {
  const text = compactJson({ ...library, clients, recipe: toSavedRecipe(clientsC.recipe) });
  return `${text.replace(/\{\n +("name": .*),\n +("kind": .*)\n +\}/g, "{ $1, $2 }")}\n`;
}
