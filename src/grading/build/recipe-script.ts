/** The shell script that carries out a recipe, with more flags. */
import { quote } from "shlex";
import { type Link, PROGRAM_FOLDER, type Recipe } from "../../domain/recipe.ts";
import type { Placement } from "../../sandbox/sandbox.ts";

/** A box has memory for a few compilers, however many processors it sees. */
export const JOBS = `$(n=$(nproc) && echo $((n < 4 ? n : 4)))`;

/** In the program's folder. Unit 3 becomes `3.o` in the first, and each link's output goes in the second. */
export const OBJECTS = ".objects";
export const OUTPUTS = ".outputs";

type RecipeSteps = Pick<Recipe, "units" | "links" | "folders">;

export const inFolder = (text: string, folder: string): string => text.replaceAll(PROGRAM_FOLDER, () => folder);

const command = (words: string[], folder: string) => words.map((word) => quote(inFolder(word, folder))).join(" ");

/** Said again after our flags, since one such as `-no-pie` would undo it. */
const forLibraries = (words: unknown[]) => ["-shared", "-fPIC", "-fpic"].filter((flag) => words.includes(flag));

/**
 * `flags` go to the compiler and the linker after the recipe's own. `unitFlags` gives further ones for a compilation,
 * whose object will have this path and `.o`. The script is a file, since it may be too long for an argument.
 */
export function recipeScript(
  { units, links, folders }: RecipeSteps,
  folder: string,
  flags: string[],
  unitFlags: (stem: string) => string[] = () => [],
): Placement {
  const compilations = units.map((unit, number) => {
    const stem = `${folder}/${OBJECTS}/${number}`;
    const all = [...unit.flags, ...flags, ...forLibraries(unit.flags), ...unitFlags(stem)];
    const compile = command(["cc", ...all, "-c", unit.source, "-o", `${stem}.o`], folder);
    return `${number}) cd ${quote(`${folder}/${unit.folder}`)} && exec ${compile}; exit 1 ;;`;
  });
  const needed = new Set([OBJECTS, OUTPUTS, ...folders, ...[...units, ...links].map((step) => step.folder)]);
  const content = `case $1 in
${compilations.join("\n")}
esac
set -e
${command(["mkdir", "-p", ...[...needed].map((path) => `${folder}/${path}`)], folder)}
seq 0 ${units.length - 1} | xargs -r -n 1 -P ${JOBS} sh "$0"
${links.flatMap((link, number) => linkCommands(link, number, folder, links.length > 1, flags)).join("\n")}
`;
  return { path: `${folder}/.replay`, content };
}

function linkCommands(link: Link, number: number, folder: string, hasCompanions: boolean, flags: string[]): string[] {
  const [objects, outputs] = [`${folder}/${OBJECTS}`, `${folder}/${OUTPUTS}`];
  const archiving: string[][] = [];
  const args = link.args.map((arg) => {
    if (typeof arg === "string") return arg;
    if (typeof arg === "number") return `${objects}/${arg}.o`;
    const archive = `${objects}/lib${number}-${archiving.length}.a`;
    archiving.push(["ar", "rcs", archive, ...arg.map((unit) => `${objects}/${unit}.o`)]);
    return archive;
  });
  // What was built is run from one flat folder, so binaries look for their libraries beside themselves.
  const beside = hasCompanions ? [`-L${outputs}`, "-Wl,-rpath,$ORIGIN"] : [];
  const linking = ["cc", ...beside, ...args, ...flags, ...forLibraries(args), "-o", `${outputs}/${link.output}`];
  return [["cd", `${folder}/${link.folder}`], ...archiving, linking].map((words) => command(words, folder));
}
