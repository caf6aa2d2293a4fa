/** `baseline/c2rust`: a program's mechanical crate, built by cargo with the same compiler as every translation. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Compiled } from "../build/rustc.ts";
import { buildWithCargo } from "../cargo/build.ts";
import { settleBuildScripts } from "../cargo/build-script.ts";
import { librariesOfCrates, prepareCrates } from "../cargo/crates.ts";
import { inspectWithCargo } from "../cargo/inspect.ts";
import { lintWithCargo } from "../cargo/lint.ts";
import { dependencyTables, editionOf, isLibrary, profileOf, withManifest } from "../cargo/manifests.ts";
import { withOwnFlags } from "../cargo/own-flags.ts";
import { Refusal } from "../cargo/project-files.ts";
import { CONFIG_FILES } from "../cargo/screen.ts";
import { type Package, readWorkspace } from "../cargo/workspace.ts";
import { type PrepareBuilder, refused, unbuildable } from "./builder.ts";
import { whyNeedsOlderNightly } from "./older-nightly.ts";

/** Gives the stable compiler the nightly features that C2Rust asks for. */
const NIGHTLY = { RUSTC_BOOTSTRAP: "1" };
/** These crates pin an old nightly, which lacked lints that deny today. */
const WITHOUT_LINTS = '#!/bin/sh\nexec "$@" --cap-lints allow\n';
const NOT_TRANSLATED = /^(crates\/[^/]+\/)?build\.rs$|(^|\/)test_harness\//;

export const prepareMechanical: PrepareBuilder = (...args) =>
  prepare(...args).catch((error: unknown) => {
    if (error instanceof Refusal) return refused(error);
    if (!(error instanceof BrokenProgram)) throw error;
    return unbuildable(error.message);
  });

const prepare: PrepareBuilder = async (grader, program, { files, text }, caps, run) => {
  const { records, signal } = run;
  const workspace = readWorkspace(withManifest(files, program));
  const root = workspace.packages.find(({ folder }) => folder === ".");
  // C2Rust makes a static library, and names what it builds as it likes.
  if (root && isLibrary(program)) makeSharedLibrary(root, files);
  const ownNames = root ? (isLibrary(program) ? [libraryFileOf(root)] : binaryNamesOf(root)) : [];

  const config = files.find(({ path }) => CONFIG_FILES.includes(path))?.content;
  const needs = { packages: workspace.packages.map(cratesOf), profile: profileOf(workspace), config, env: NIGHTLY };
  const crates = await prepareCrates(grader, needs, caps, records);
  const project = { files, workspace, config };
  const { scripts, sources, filesIn } = await settleBuildScripts(
    grader,
    { caps, signal },
    crates,
    project,
    run.scripts,
  );

  async function compile(box: Box, flags?: string[]): Promise<Compiled> {
    const wrapper = { path: `${box.paths.work}/without-lints`, content: WITHOUT_LINTS, executable: true };
    const withoutLints = { extra: [wrapper], env: { RUSTC_WORKSPACE_WRAPPER: wrapper.path } };
    const job = { files: filesIn(box), ...(flags ? withOwnFlags(box.paths, flags) : withoutLints) };
    const { result, ...built } = await buildWithCargo(box, caps, crates, program, job, ownNames);
    if (!built.ok) return { ...built, skipReason: whyNeedsOlderNightly(text, built) };
    return { ...built, sources: sources.filter(({ path }) => result.compiledFiles.includes(path)) };
  }

  const isOwn = (path: string) => !NOT_TRANSLATED.test(path);
  return {
    edition: editionOf(workspace),
    scripts,
    crateLibraries: () => librariesOfCrates(crates),
    compile,
    inspect: (box, inspection) => inspectWithCargo(box, caps, crates, filesIn(box), inspection),
    lint: (box) => lintWithCargo(box, caps, crates, filesIn(box), { isOwn }),
  };
};

function makeSharedLibrary(root: Package, files: File[]): void {
  const path = root.lib?.path ?? ["src/lib.rs", "lib.rs"].find((usual) => files.some((file) => file.path === usual));
  if (path) root.lib = { name: root.lib?.name, path, "crate-type": ["cdylib", "rlib"] };
}

const libraryFileOf = (root: Package) => `lib${(root.lib?.name ?? root.package.name).replaceAll("-", "_")}.so`;
const binaryNamesOf = (root: Package) => [...root.bin.flatMap(({ name }) => name ?? []), root.package.name];

function cratesOf({ dependencies }: Package) {
  const crates = dependencies.filter(({ spec }) => spec.path === undefined);
  return dependencyTables(crates.map(({ spec: { optional, ...spec }, ...rest }) => ({ ...rest, spec })));
}
