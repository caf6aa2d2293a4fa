/** Runs a project's own build once, with no instrument, and notes the recipe of the program under test. */
import { basename } from "node:path/posix";
import { quote } from "shlex";
import { isReadByMake } from "../../domain/build-system.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import { bytesOf, type File, isAtOrBelow } from "../../domain/files.ts";
import type { OriginalC } from "../../domain/program.ts";
import { BUILD_EPOCH } from "../../domain/recipe.ts";
import type { Box, JobResult, Paths } from "../../sandbox/sandbox.ts";
import { fileLogger, type LoggedProcess, readFileLog } from "../recorder.ts";
import { instrumented, placed, runTool } from "../tool.ts";
import { buildFailure, explainFailure, wasCutShort } from "./build-failure.ts";
import { findBuildInputs } from "./project/build-inputs.ts";
import { type BuildPlan, planBuild, SHELL_FUNCTIONS } from "./project/build-systems.ts";
import {
  BUILD_VARIABLES,
  BuildFailed,
  type BuiltProject,
  type FolderLayout,
  STAND_INS,
} from "./project/built-project.ts";
import { BuiltTree } from "./project/built-tree.ts";
import {
  chooseBinary,
  findLinked,
  type LinkedFile,
  offerLinked,
  type WantedBinary,
  whyNoBinary,
} from "./project/choose-binary.ts";
import { DraftRecipe } from "./project/draft-recipe.ts";
import { finishRecipe } from "./project/finish-recipe.ts";
import { type StepOutput, readStepOutputs } from "./project/build-steps.ts";
import {
  type MoreFlags,
  standIns,
  USE_STAND_INS,
  withAbsolutePaths,
  withPlainCompilerNames,
} from "./project/compiler-wrappers.ts";

export interface ProjectBuild {
  /** The program's. Many a CMakeLists.txt names its library after the folder of this name. */
  name: string;
  /** Its `files` include those that lie behind the layout's links. */
  c: OriginalC;
  layout?: FolderLayout;
  plan: BuildPlan;
  wanted: WantedBinary;
}

/** Before gcc 10, several files could each define the same variable. The linker says so when they now do. */
const NEEDS_COMMON = /\(\.bss\+0x\w+\): multiple definition of|: multiple definition of .*\(\.bss\+0x/;

/** A build that has run, whether or not it made anything. */
export interface FinishedBuild {
  request: ProjectBuild;
  built: Pick<BuiltProject, "system" | "tree" | "folder" | "root" | "buildFolder" | "testCommand" | "log">;
  result: JobResult;
  tree: BuiltTree;
  products: StepOutput[];
  processes: LoggedProcess[];
  linked: LinkedFile[];
  /** The program's own, with absolute paths. */
  cflags: string[];
}

/** Throws `BuildFailed` if the program is not made. */
export function buildProject(box: Box, request: ProjectBuild): Promise<BuiltProject> {
  return withFinishedBuild(box, request, (build) => noteProgram(box, build));
}

/** `take` throws `BuildFailed` if what it wants was not made. */
export async function withFinishedBuild<T>(
  box: Box,
  request: ProjectBuild,
  take: (build: FinishedBuild) => Promise<T>,
): Promise<T> {
  try {
    return await take(await buildWith(box, request, []));
  } catch (error) {
    if (!(error instanceof BuildFailed) || !NEEDS_COMMON.test(error.log)) throw error;
    return take(await buildWith(box, request, ["-fcommon"]));
  }
}

/** `firstFlags` go before the build's own, and so into the recipe. */
async function buildWith(box: Box, request: ProjectBuild, firstFlags: string[]): Promise<FinishedBuild> {
  const { name, c, plan } = request;
  const { work } = box.paths;
  const folder = `${work}/${name}`;
  const root = `${folder}/test_case`;
  const cflags = withAbsolutePaths(c.cflags ?? [], root);
  const { script, buildFolder } = planBuild(plan, c, folder);
  const logger = fileLogger(box.paths, `${work}/.file-log`);
  const result = await runTool(
    box,
    instrumented(buildJob(box.paths, request, script, { first: firstFlags, last: cflags }), logger),
  );
  const tar = result.collected.get(`${work}/.tree.tar`);
  if (!tar && result.code === 0) throw new BrokenProgram("The project is over the limit of 256 MiB once it is built.");
  if (!tar) throw buildFailure(box, result);

  const tree = await BuiltTree.read(tar, folder);
  const products = readStepOutputs(result.collected, `${work}/.notes`);
  const processes = readFileLog(result.collected.get(logger.output) ?? Buffer.alloc(0));
  const linked = findLinked(tree, folder, products, new Set(processes.map(({ executable }) => executable)));
  const testCommand = result.collected.get(`${work}/.tests`)?.toString().trim();
  const log = result.stderr.toString();
  const built = { system: plan.system, tree: tar, folder, root, buildFolder, testCommand, log };
  return { request, built, result, tree, products, processes, linked, cflags };
}

export async function noteProgram(box: Box, build: FinishedBuild): Promise<BuiltProject> {
  const { built, result, tree, products, processes, linked, cflags } = build;
  const { c, wanted } = build.request;
  const { folder, log } = built;
  const chosen = chooseBinary(linked, wanted, result.code === 0);
  if (!chosen && (result.code !== 0 || wasCutShort(result))) {
    const failure = await explainFailure(box, result, c);
    failure.message += offerLinked(linked, wanted);
    throw failure;
  }
  if (!chosen) throw new BuildFailed(whyNoBinary(linked, wanted), log);

  const draft = new DraftRecipe(tree, folder, products);
  for (const plugin of findPlugins(chosen, linked)) draft.addLink(plugin.product, basename(plugin.path));
  draft.addLink(chosen.product, basename(chosen.shown));

  const recipe = await finishRecipe(box, { built, tree, draft, files: c.files, cflags });
  return {
    ...built,
    executable: tree.realPath(chosen.path),
    standalone: draft.links.length === 1 && draft.linkedLibraries.size === 0 ? chosen.content : undefined,
    recipe: { ...recipe, inputs: findBuildInputs(recipe, processes, folder, c.files) },
  };
}

/** The shared libraries that a program might load by name: those that it is not linked with. */
function findPlugins({ content, product: own }: LinkedFile, linked: LinkedFile[]): LinkedFile[] {
  if (!content.includes("\0dlopen\0")) return [];
  const libraries = linked.filter(({ product }) => product.step.makes === "library" && product !== own);
  return libraries.filter(({ path }) => path.endsWith(".so") && !content.includes(`\0${basename(path)}.`));
}

function buildJob({ work, tmp }: Paths, request: ProjectBuild, script: string, flags: MoreFlags) {
  const { name, c, plan, layout = { links: [], folders: [] } } = request;
  const folder = `${work}/${name}`;
  const root = `${folder}/test_case`;
  const isBehindLink = ({ path }: File) => layout.links.some((link) => isAtOrBelow(link.path, path));
  const files = c.files.filter((file) => !isBehindLink(file) && !isLeftByEarlierBuild(file)).map(withStandIns);
  // A configure script that found a clang would give it flags that gcc lacks.
  const compilers = ["cc", "gcc", ...(plan.system === "make" || plan.system === "command" ? ["clang"] : [])];
  const whole = `set -e
logger=$LD_PRELOAD && unset LD_PRELOAD
mkdir -p "$ROOT" && cd "$ROOT"
${layout.folders.map((path) => `mkdir -p -- ${quote(path)}`).join("\n")}
${layout.links.map(({ path, target }) => `ln -s -- ${quote(target)} ${quote(path)}`).join("\n")}
# One age for all files: make then remakes nothing that was shipped, and whatever is newer is the build's.
touch "$STAMP" && find .. "$STAMP" -exec touch -h -d @${BUILD_EPOCH} {} +
${USE_STAND_INS}
set +e
(${SHELL_FUNCTIONS}
${script}
) >&2 < /dev/null
status=$?
tar --format=posix -cf ${quote(`${work}/.tree.tar`)} -C "$ROOT/.." . || exit
exit $status
`;
  const [STAMP, NOTES, TESTS] = [`${work}/.stamp`, `${work}/.notes`, `${work}/.tests`];
  return {
    files: [
      ...placed(c.outerFiles, folder),
      ...placed(files, root),
      ...standIns(`${folder}/${STAND_INS}`, compilers, flags),
      { path: `${work}/.build`, content: whole },
    ],
    command: {
      program: "sh",
      args: [`${work}/.build`, c.binary ?? ""],
      env: { ...BUILD_VARIABLES, HOME: tmp, ROOT: root, STAND_INS: `${folder}/${STAND_INS}`, STAMP, NOTES, TESTS },
    },
    cwd: work,
    collect: [`${work}/.tree.tar`, NOTES, TESTS],
  };
}

const withStandIns = (file: File): File =>
  isReadByMake(file.path) && !file.encoding ? { ...file, content: withPlainCompilerNames(file.content) } : file;

/** ELF, an archive, Mach-O and Windows. */
const COMPILED = /^(7f454c46|213c617263683e|c[ef]faedfe|cafebabe|4d5a)/;
/** There such a file is more likely what a test reads. */
const DATA_FOLDER = /(^|\/)(test_?data|test-data|test_?files|data|fixtures?|samples?|inputs?|corpus)\//i;

/** Make would take it to be up to date, or follow it to the headers of another machine. */
function isLeftByEarlierBuild(file: File): boolean {
  if (file.encoding) return COMPILED.test(bytesOf(file).toString("hex", 0, 8)) && !DATA_FOLDER.test(file.path);
  if (/\.l[ao]$/.test(file.path)) return file.content.includes("Generated by libtool");
  return file.path.endsWith(".d") && /^\S+\.o\b.*:/.test(file.content);
}
