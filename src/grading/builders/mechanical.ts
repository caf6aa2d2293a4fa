/** `baseline/c2rust`: a program's mechanical crate, built by cargo with the same compiler as every translation. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import type { CompileErrors } from "../build/rustc-diagnostics.ts";
import type { Compiled } from "../build/rustc.ts";
import { buildWithCargo } from "../cargo/build-outputs.ts";
import { settleBuildScripts } from "../cargo/build-script.ts";
import { prepareCrates } from "../cargo/crates.ts";
import { dependencyTables, getEdition, getReleaseProfile, isLibrary, withManifest } from "../cargo/manifests.ts";
import { Refusal } from "../cargo/project-files.ts";
import { withOwnFlags } from "../cargo/run-cargo.ts";
import { CONFIG_FILES } from "../cargo/screen.ts";
import { type Package, readWorkspace } from "../cargo/workspace.ts";
import { type Builder, cargoTools, refused, unbuildable } from "./builder.ts";

/** Gives the stable compiler the nightly features that C2Rust asks for. */
const NIGHTLY = { RUSTC_BOOTSTRAP: "1" };
const NOT_TRANSLATED = /^(crates\/[^/]+\/)?build\.rs$|(^|\/)test_harness\//;

export const prepareMechanical = (attempt: AttemptToGrade<VectorProgram>): Promise<Builder> =>
  prepare(attempt).catch((error: unknown) => {
    if (error instanceof Refusal) return refused(error);
    if (!(error instanceof BrokenProgram)) throw error;
    return unbuildable(error.message);
  });

async function prepare(attempt: AttemptToGrade<VectorProgram>): Promise<Builder> {
  const { grader, records, program } = attempt;
  const { files, text } = attempt.submission;
  const workspace = readWorkspace(withManifest(files, program));
  const root = workspace.packages.find(({ folder }) => folder === ".");
  // C2Rust makes a static library, and names what it builds as it likes.
  if (root && isLibrary(program)) makeSharedLibrary(root, files);
  const ownNames = root ? outputNames(root, program) : [];

  const config = files.find(({ path }) => CONFIG_FILES.includes(path))?.content;
  const packages = workspace.packages.map(getCrateTables);
  const needs = { packages, profile: getReleaseProfile(workspace), config, env: NIGHTLY };
  const crates = await prepareCrates(grader, needs, records);
  const { scripts, sources, filesIn } = await settleBuildScripts(attempt, crates, { files, workspace, config });

  async function compile(box: Box, flags?: string[]): Promise<Compiled> {
    // These crates pin an old nightly, which lacked lints that deny today. Flags of our own turn lints off.
    const job = { files: filesIn(box), ...withOwnFlags(box.paths, flags ?? []) };
    const { result, ...built } = await buildWithCargo(box, crates, program, job, ownNames);
    if (!built.ok) return { ...built, skipReason: whyNeedsOlderNightly(text, built) };
    return { ...built, sources: sources.filter(({ path }) => result.compiledFiles.includes(path)) };
  }

  const isOwn = (path: string) => !NOT_TRANSLATED.test(path);
  const tools = cargoTools(crates, filesIn, { isOwn, args: ["--release"] });
  return { edition: getEdition(workspace), scripts, compile, ...tools };
}

function makeSharedLibrary(root: Package, files: File[]): void {
  const path = root.lib?.path ?? ["src/lib.rs", "lib.rs"].find((usual) => files.some((file) => file.path === usual));
  if (path) root.lib = { name: root.lib?.name, path, "crate-type": ["cdylib", "rlib"] };
}

function outputNames({ lib, bin, package: { name } }: Package, program: VectorProgram): string[] {
  if (isLibrary(program)) return [`lib${(lib?.name ?? name).replaceAll("-", "_")}.so`];
  return [...bin.flatMap((target) => target.name ?? []), name];
}

function getCrateTables({ dependencies }: Package) {
  const crates = dependencies.filter(({ spec }) => spec.path === undefined);
  return dependencyTables(crates.map(({ spec: { optional, ...spec }, ...rest }) => ({ ...rest, spec })));
}

/** What an error about each of the unstable features that C2Rust uses looks like. */
const SIGNS: Record<string, RegExp> = {
  c_variadic: /\bVaList(Impl)?\b|\bas_va_list\b|\bVaArgSafe\b/,
  core_intrinsics: /\bintrinsics\b/,
  extern_types: /\b(Meta|Pointee)Sized\b|\bextern type\b/,
  llvm_asm: /\bllvm_asm\b/,
};
const GONE = /^error\[(?:E0557|E0635)\][^]*?\bfeature\((.*)\)/m;

/** C2Rust writes for one nightly. Where Rust has since changed an unstable feature, the failure is not C2Rust's. */
function whyNeedsOlderNightly(code: string, { errors }: CompileErrors): string | undefined {
  const enabled = [...code.matchAll(/#!\[feature\(([\w\s,]*)\)\]/g)].flatMap(([, names = ""]) => names.split(/[\s,]+/));
  const changed = Object.entries(SIGNS).find(([name, sign]) => enabled.includes(name) && sign.test(errors));
  const feature = changed?.[0] ?? GONE.exec(errors)?.[1];
  if (!feature) return undefined;
  const first = /^error.*/m.exec(errors)?.[0] ?? "";
  return `Its mechanical translation is for an older nightly Rust: the unstable feature ${feature} has changed since (${first}).`;
}
