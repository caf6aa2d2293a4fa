/** Takes out of a recipe what holds only in the box, or on the processor, where it was noted. */
import { PROGRAM_FOLDER, type Recipe } from "../domain/recipe.ts";

const FOR_THIS_PROCESSOR = /^-m(arch|tune|cpu)=native$/;
const FOR_THE_PREPROCESSOR = /^\s*#\s*(include|line|\d)|\.incbin/;
const PATH_IN_BOX = new RegExp(`${PROGRAM_FOLDER}[\\w./+-]*`, "g");
const ROOT = `${PROGRAM_FOLDER}/test_case`;

/** A path that is compiled in, such as that of the program's data, then starts from the folder that it runs in. */
export function toPortable(recipe: Recipe): Recipe {
  // A macro may name a file to include.
  const compiled = new Set([
    ...recipe.sources.map((path) => `${ROOT}/${path}`),
    ...recipe.generated.map(({ path }) => `${PROGRAM_FOLDER}/${path}`),
  ]);
  const fromRoot = (text: string) =>
    text.replace(PATH_IN_BOX, (path) =>
      compiled.has(path) ? path : path.replace(ROOT, ".").replace(PROGRAM_FOLDER, ".."),
    );
  const inText = (text: string) =>
    text.replace(/^.*$/gm, (line) => (FOR_THE_PREPROCESSOR.test(line) ? line : fromRoot(line)));
  const isForAny = (word: unknown) => typeof word !== "string" || !FOR_THIS_PROCESSOR.test(word);
  return {
    ...recipe,
    generated: recipe.generated.map((file) => (file.encoding ? file : { ...file, content: inText(file.content) })),
    units: recipe.units.map((unit) => ({
      ...unit,
      flags: unit.flags.filter(isForAny).map((flag) => (flag.startsWith("-D") ? fromRoot(flag) : flag)),
    })),
    links: recipe.links.map((link) => ({ ...link, args: link.args.filter(isForAny) })),
  };
}
