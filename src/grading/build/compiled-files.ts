/** Which of a program's files its C is made from, by the compiler's own lists of what each object depends on. */
import { basename } from "node:path/posix";
import { isReadByMake } from "../../domain/build-system.ts";
import type { File } from "../../domain/files.ts";
import type { Recipe } from "../../domain/recipe.ts";
import { isReadByCMake } from "../../domain/shown-source.ts";

/** What rules in make's syntax depend on. */
export function readDependencies(rules: string): string[] {
  const words = rules.replaceAll("\\\n", " ").match(/(?:\\.|[^\s\\])+/g) ?? [];
  return words.filter((word) => !word.endsWith(":")).map((word) => word.replace(/\\(.)/g, "$1").replaceAll("$$", "$"));
}

/** In the order of `files`, which are those of `test_case/`. Build files are shown apart, and are not among them. */
export function compiledFiles(recipe: Pick<Recipe, "sources" | "inputs" | "generated">, files: File[]): string[] {
  const own = files.map(({ path }) => path);
  // No log says what CMake read to write these.
  const configured = recipe.generated.filter(({ path }) => !path.startsWith("test_case/"));
  const used = new Set([...recipe.sources, ...recipe.inputs, ...guessInputs(configured, own)]);
  return own.filter((path) => used.has(path) && !isReadByMake(path) && !isReadByCMake(path));
}

/** What the build may have made each file from: its namesake, such as `config.h.in`, or else any header or template. */
function guessInputs(generated: File[], own: string[]): string[] {
  const guesses = generated.flatMap((file) => {
    const namesakes = own.filter((path) => basename(path).replace(/\.(in|cmakein)$/, "") === basename(file.path));
    return namesakes.length > 0 ? namesakes : own.filter((path) => /\.(h|inc|inl|in)$/.test(path));
  });
  return [...new Set(guesses)];
}
