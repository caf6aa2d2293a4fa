/**
 * A project's build scripts run once, in a box of their own. Only what they print and generate is kept, and every
 * build has stand-ins that repeat it. So a script cannot touch the sources, the crates or the binary that are graded.
 */
import { join } from "node:path/posix";
import { createFile, type File } from "../../domain/files.ts";
import type { BuildScripts } from "../../domain/records.ts";
import { type Box, CONFINED_PATHS, type Paths, type Placement } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { collectedUnder, executableFile } from "../tool.ts";
import { COMPILE_C } from "./allowed-crates.ts";
import { screenDirectives } from "./directives.ts";
import { writeManifests } from "./manifests.ts";
import { filesForScripts, mayBeBuilt, Refusal, sourcesToBuild, whyRefusedFiles } from "./project-files.ts";
import { cargoFailure, type CargoResult, type Crates, projectFolder, runCargo } from "./run-cargo.ts";
import { inProject, type Package, type Workspace } from "./workspace.ts";

/** Both are in the package's folder. */
const STAND_IN = "oxbench-build.rs";
const OUT_DIR = "oxbench-out";

/** A check needs nothing of the other crates but their scripts and what those use, so it is spared the rest. */
const ONLY_SCRIPTS =
  '#!/bin/sh\ncase " $* " in *" --emit=dep-info,metadata "*) exit 0 ;; esac\nexec "$@" --cap-lints allow\n';
/** What gcc starts in order to compile, and not in order to link. */
const COMPILER_PARTS = ["cc1", "cc1plus", "as"];
const IS_COMPILER_PART = /\/(cc1\w*|([\w-]+-)?as|tcc)$/;
export const COMPILES_C =
  "A build script runs a compiler of C or assembly. No C is compiled for a translation: write it in Rust.";

interface CargoProject {
  /** As the contestant gave them. */
  files: File[];
  workspace: Workspace;
  /** The `.cargo/config.toml` to build with. */
  config?: string;
  /** The crates that scripts ask for and do not get. */
  withheld?: string[];
}

/** A project whose scripts have run. */
interface ProjectWithScripts {
  scripts?: BuildScripts;
  /** The contestant's files that may be compiled, and those that its scripts generated. */
  sources: File[];
  /** The manifests and settings with which plain cargo builds it, scripts and all. */
  generated: File[];
  /** All that cargo is given in a box. */
  filesIn: (box: Box) => File[];
}

/** May take a box. Throws `Refusal`. */
export async function settleBuildScripts(
  attempt: AttemptToGrade,
  crates: Crates,
  project: CargoProject,
): Promise<ProjectWithScripts> {
  const { grader, signal } = attempt;
  const { files, workspace } = project;
  const hasScript = workspace.packages.some((each) => findBuildScript(each, files));
  const run = (box: Box) => runBuildScripts(box, crates, project);
  const scripts = attempt.scripts ?? (hasScript ? await grader.withOwnBox(run, { signal }) : undefined);
  const given = sourcesToBuild(files);
  const packages = withStandIns(workspace.packages, scripts);
  const manifests = manifestsAndSettings({ ...project, workspace: { ...workspace, packages } });
  return {
    scripts,
    sources: [...given, ...(scripts?.files ?? [])],
    generated: manifestsAndSettings(project),
    filesIn: (box) => withProducts([...given, ...manifests], scripts, box.paths),
  };
}

function manifestsAndSettings({ workspace, config }: CargoProject): File[] {
  return [...writeManifests(workspace), ...(config ? [{ path: ".cargo/config.toml", content: config }] : [])];
}

export function findBuildScript({ folder, package: { build = true } }: Package, files: File[]): string | undefined {
  if (build === false) return undefined;
  const path = inProject(folder, build === true ? "build.rs" : build);
  return files.find((file) => file.path === path)?.path;
}

/** With COMPILER_PATH set to `folder`, gcc compiles nothing, and a try leaves the file `mark`. */
export function compilerStandIns(folder: string, mark: string): Placement[] {
  return COMPILER_PARTS.map((name) => executableFile(`${folder}/${name}`, `#!/bin/sh\n: > "${mark}"\nexit 1\n`));
}

async function runBuildScripts(box: Box, crates: Crates, project: CargoProject): Promise<BuildScripts> {
  const { work } = box.paths;
  const [tools, ran, mark] = [`${work}/.script-tools`, `${work}/.scripts`, `${work}/.compiles-c`];
  const result = await runCargo(box, crates, {
    files: [...filesForScripts(project.files), ...manifestsAndSettings(project)],
    args: ["check", "--release"],
    extra: [executableFile(`${tools}/only-scripts`, ONLY_SCRIPTS), ...compilerStandIns(tools, mark)],
    // gcc looks there first. The audit sees a script that gets round it.
    env: { RUSTC_WORKSPACE_WRAPPER: `${tools}/only-scripts`, COMPILER_PATH: tools },
    audit: true,
    after: `mkdir -p "${ran}" && for output in $(find ../target/release/build -maxdepth 2 -name output -newer ../vendor); do mv "\${output%/*}" "${ran}"; done`,
    collect: [ran, mark, projectFolder(box.paths)],
  });
  const startedCompiler = result.acts?.some((act) => act.kind === "starts" && IS_COMPILER_PART.test(act.path));
  if (startedCompiler || result.collected.has(mark)) throw new Refusal(COMPILES_C, true);
  if (result.code !== 0) throw await explainScriptFailure(result, box, project);
  return readScriptProducts(result, box.paths, ran, project);
}

async function explainScriptFailure(result: CargoResult, box: Box, { withheld = [] }: CargoProject) {
  const { errors } = await cargoFailure(result, box);
  const missed = withheld.filter((crate) => errors.includes(`\`${crate.replaceAll("-", "_")}\``));
  const compiler = missed.find((crate) => COMPILE_C.includes(crate));
  if (compiler)
    return new Refusal(`A build script uses the crate ${compiler}, which compiles C. Write it in Rust.`, true);
  return new Refusal(missed.length > 0 ? `${errors}\n\nThese crates are not allowed: ${missed.join(", ")}.` : errors);
}

function readScriptProducts(result: CargoResult, paths: Paths, ran: string, project: CargoProject): BuildScripts {
  const under = (folder: string) => [...collectedUnder(result, folder)].map(([path, content]) => ({ path, content }));
  const asFile = (path: string, bytes: Buffer, rename: (text: string) => string): File => {
    const file = createFile(path, bytes);
    return file.encoding ? file : { ...file, content: rename(file.content) };
  };
  const inAnyBox = (text: string) => text.replaceAll(`${paths.work}/`, `${CONFINED_PATHS.work}/`);

  const scripts = project.workspace.packages.flatMap((each) => {
    const script = findBuildScript(each, project.files);
    // Cargo's folder for a run is the package's name and a hash. A package that is not built has none.
    const output = under(ran).find(({ path }) => path.replace(/-[\da-f]+\/output$/, "") === each.package.name);
    if (!script || !output) return [];
    const run = output.path.replace(/\/output$/, "");
    const outDir = join(each.folder, OUT_DIR);
    const rename = (text: string) =>
      inAnyBox(text.replaceAll(`${paths.work}/target/release/build/${run}/out`, `${projectFolder(paths)}/${outDir}`));
    return {
      folder: each.folder,
      directives: screenDirectives(script, rename(output.content.toString())),
      files: under(`${ran}/${run}/out`).map(({ path, content }) => asFile(`${outDir}/${path}`, content, rename)),
    };
  });
  // A script may add to the sources, but what it changes there is lost.
  const given = new Set([...project.files, ...manifestsAndSettings(project)].map(({ path }) => path));
  const added = under(projectFolder(paths)).map(({ path, content }) => asFile(path, content, inAnyBox));
  const files = [...scripts.flatMap((script) => script.files), ...added].filter(
    (file) => !given.has(file.path) && mayBeBuilt(file),
  );
  const refused = whyRefusedFiles([...project.files, ...files]);
  if (refused) throw new Refusal(`With what its build scripts generate: ${refused}`);
  return { packages: scripts.map(({ folder, directives }) => ({ folder, directives })), files, lock: result.lock };
}

/** The packages with stand-ins for their scripts, and without what only the scripts needed. */
function withStandIns(packages: Package[], scripts?: BuildScripts): Package[] {
  return packages.map((each) => {
    const dependencies = each.dependencies.filter(({ table }) => table === "dependencies");
    const gone = each.dependencies
      .map(({ name }) => name)
      .filter((name) => !dependencies.some((kept) => kept.name === name));
    const isKept = (entry: string) => !gone.includes(entry.replace(/^dep:|\??\/.*/g, ""));
    const features = Object.entries(each.features).map(([name, entries]) => [name, entries.filter(isKept)] as const);
    const build = scripts?.packages.some(({ folder }) => folder === each.folder) ? STAND_IN : false;
    return { ...each, package: { ...each.package, build }, dependencies, features: Object.fromEntries(features) };
  });
}

/** `files`, with the stand-ins and all that the scripts generated, as they must be in this box. */
function withProducts(files: File[], scripts: BuildScripts | undefined, paths: Paths): File[] {
  if (!scripts) return files;
  const inThisBox = (text: string) => text.replaceAll(projectFolder(CONFINED_PATHS), projectFolder(paths));
  const standIns = scripts.packages.map(({ folder, directives }) => {
    const outDir = `cargo:rustc-env=OUT_DIR=${join(projectFolder(paths), folder, OUT_DIR)}`;
    const printed = inThisBox([...directives, ""].join("\n")) + outDir;
    // As bytes, which need no escapes.
    const content = `fn main() { println!("{}", String::from_utf8_lossy(&[${Buffer.from(printed).join()}])); }\n`;
    return { path: join(folder, STAND_IN), content };
  });
  const products = scripts.files.map((file) => (file.encoding ? file : { ...file, content: inThisBox(file.content) }));
  return [...new Map([...files, ...products, ...standIns].map((file) => [file.path, file])).values()];
}
