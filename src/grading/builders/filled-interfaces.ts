/** A crate's interfaces, filled in. Everything else that is built is the corpus's. */
import type { CrateProgram } from "../../domain/program.ts";
import { supportFor } from "../../domain/tested-crate.ts";
import { whyRefusedFiles } from "../cargo/project-files.ts";
import { buildLibrary, prepareDependencies, withManifest } from "../crate-tests/library.ts";
import { outlineCrate, withStandardMacros } from "../crate-tests/outline.ts";
import { cargoTools, type PrepareBuilder, unbuildable } from "./builder.ts";

export const prepareInterfaces: PrepareBuilder<CrateProgram> = async (grader, program, { files }, caps, run) => {
  const refusal = whyRefusedFiles(files);
  if (refusal) return unbuildable(refusal);

  const crate = await outlineCrate(grader, program.crate, caps);
  const crates = await prepareDependencies(grader, crate, caps, run.records);
  const sources = [...supportFor({ ...crate, support: withStandardMacros(crate, crate.support) }, files), ...files];
  const project = withManifest(crate, sources);
  const imposed = withManifest(crate, [...supportFor(crate, crate.interfaces), ...crate.interfaces]);
  const stubs = crate.interfaces.flatMap(({ path }) => crate.outline(path).functions);
  const isOwn = (path: string) => files.some((file) => file.path === path);
  return {
    edition: crate.edition,
    stubsWithPointers: stubs.filter(({ hasPointers }) => hasPointers).map(({ name }) => name),
    compile: (box, flags) => buildLibrary(box, caps, crates, crate, sources, flags),
    ...cargoTools(caps, crates, () => project, { isOwn, args: ["--lib"], imposed }),
  };
};
