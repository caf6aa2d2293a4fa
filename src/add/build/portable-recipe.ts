/** Takes out of a recipe what holds only in the box, or on the processor, where it was noted. */
import { posix } from "node:path";
import { isAtOrBelow } from "../../domain/files.ts";
import { PROGRAM_FOLDER, type Recipe } from "../../domain/recipe.ts";

const FOR_THIS_PROCESSOR = /^-m(arch|tune|cpu)=native$/;
const FOR_THE_PREPROCESSOR = /^\s*#\s*(include|line|\d)|\.incbin/;
const PATH_IN_BOX = new RegExp(`${PROGRAM_FOLDER}[\\w./+-]*`, "g");
const ROOT = `${PROGRAM_FOLDER}/test_case`;

const ancestors = (path: string): string[] => (path === "." ? [] : [path, ...ancestors(posix.dirname(path))]);

/**
 * A path that is compiled in, such as that of the program's data, then starts from the folder that it runs in.
 * `runsIn` gives that folder, from the program's: for a unit, or with no number for the generated files.
 */
export function toPortable(recipe: Recipe, runsIn: (unit?: number) => string = () => "test_case"): Recipe {
  // A macro may name a file to include.
  const compiled = new Set([
    ...recipe.sources.map((path) => `${ROOT}/${path}`),
    ...recipe.generated.map(({ path }) => `${PROGRAM_FOLDER}/${path}`),
  ]);
  const fromRoot = (text: string, unit?: number) => {
    const cwd = posix.join(PROGRAM_FOLDER, runsIn(unit));
    const toRelative = (path: string) => {
      const start = ancestors(cwd).find((folder) => isAtOrBelow(folder, path)) ?? PROGRAM_FOLDER;
      return (posix.relative(`/${cwd}`, `/${start}`) || ".") + path.slice(start.length);
    };
    return text.replace(PATH_IN_BOX, (path) => (compiled.has(path) ? path : toRelative(path)));
  };
  const inText = (text: string) =>
    text.replace(/^.*$/gm, (line) => (FOR_THE_PREPROCESSOR.test(line) ? line : fromRoot(line)));
  const isForAny = (word: unknown) => typeof word !== "string" || !FOR_THIS_PROCESSOR.test(word);
  return {
    ...recipe,
    generated: recipe.generated.map((file) => (file.encoding ? file : { ...file, content: inText(file.content) })),
    units: recipe.units.map((unit, number) => ({
      ...unit,
      flags: unit.flags.filter(isForAny).map((flag) => (flag.startsWith("-D") ? fromRoot(flag, number) : flag)),
    })),
    links: recipe.links.map((link) => ({ ...link, args: link.args.filter(isForAny) })),
  };
}
