/** The C in an agent's box, and the one command that builds it there. */
import { quote } from "shlex";
import { buildSystemOf } from "../domain/build-system.ts";
import { hasVectors, type Program, type VectorProgram } from "../domain/program.ts";
import { BUILD_EPOCH, type Recipe } from "../domain/recipe.ts";
import { getGivenFiles, getShownC } from "../domain/shown-source.ts";
import { COMPILE_ALL, compileAllArguments, findSourcesToCompile } from "../grading/build/compile-all.ts";
import { noteRecipeOnce } from "../grading/build/original.ts";
import { OUTPUTS, recipeScript } from "../grading/build/recipe-script.ts";
import { withAbsolutePaths } from "../grading/build/project/compiler-wrappers.ts";
import { placeGenerated } from "../grading/build/run-build.ts";
import type { Grader } from "../grading/grader.ts";
import { placed } from "../grading/tool.ts";
import type { Placement } from "../sandbox/sandbox.ts";

/** By a recipe or, if it has no build file, from these sources. */
export type HowToBuild = { recipe: Recipe } | { sources: string[] };

/** May run the C's own build, so call it before taking a box. */
export async function findHowToBuild(grader: Grader, program: Program): Promise<HowToBuild | undefined> {
  const c = getShownC(program);
  if (!c || !hasVectors(program)) return undefined;
  if (c.recipe) return { recipe: c.recipe };
  return grader.withOwnBox(async (box) => {
    if (buildSystemOf(c) === "cc") return { sources: await findSourcesToCompile(box, program, c) };
    return { recipe: (await noteRecipeOnce(box, program, c)).recipe };
  });
}

interface OriginalPaths {
  /** The program's folder, which holds `source`. */
  original: string;
  source: string;
  buildScript: string;
}

export function placeSource(program: Program, places: OriginalPaths, how?: HowToBuild): Placement[] {
  const c = getShownC(program);
  if (!c || !hasVectors(program)) return placed(program.source, places.source);
  const all = [
    ...placed(c.outerFiles, places.original),
    ...placed(getGivenFiles(c), places.source),
    ...(how ? placeBuild(program, places, how) : []),
  ];
  // A generated file takes the place of a shipped one.
  return [...new Map(all.map((file) => [file.path, file])).values()];
}

function placeBuild(
  program: VectorProgram,
  { original, source, buildScript }: OriginalPaths,
  how: HowToBuild,
): Placement[] {
  const { c } = program;
  if (!c) return [];
  const flags = ["-w", ...withAbsolutePaths(c.cflags ?? [], source)];
  const script = (command: string, binary: string) => ({
    path: buildScript,
    content: `set -e
cd ${quote(original)}
export SOURCE_DATE_EPOCH=${BUILD_EPOCH}
${command} || exit
echo ${quote(`${original}/${OUTPUTS}/${binary}`)}
`,
  });
  if ("sources" in how) {
    const args = compileAllArguments(program, c, how.sources, flags).map(quote).join(" ");
    return [script(`set -- ${args}\n${COMPILE_ALL}`, "binary")];
  }
  const { recipe } = how;
  const replay = recipeScript(recipe, original, flags);

  return [
    ...placeGenerated(recipe, original),
    replay,
    script(`sh ${quote(replay.path)}`, recipe.links.at(-1)?.output ?? ""),
  ];
}
