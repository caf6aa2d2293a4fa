/** A crate's interfaces, filled in. Everything else that is built is the corpus's. */
import type { CrateProgram } from "../../domain/program.ts";
import { supportFor } from "../../domain/tested-crate.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { whyRefusedFiles } from "../cargo/project-files.ts";
import { buildLibrary, prepareDependencies, withCrateManifest } from "../crate-tests/library.ts";
import { outlineCrate, withStandardMacros } from "../crate-tests/outline.ts";
import { type Builder, cargoTools, unbuildable } from "./builder.ts";

export async function prepareInterfaces(attempt: AttemptToGrade<CrateProgram>): Promise<Builder> {
  const { grader, records, program } = attempt;
  const { files } = attempt.submission;
  const refusal = whyRefusedFiles(files);
  if (refusal) return unbuildable(refusal);

  const crate = await outlineCrate(grader, program.crate);
  const crates = await prepareDependencies(grader, crate, records);
  const sources = [...supportFor({ ...crate, support: withStandardMacros(crate, crate.support) }, files), ...files];
  const project = withCrateManifest(crate, sources);
  const imposed = withCrateManifest(crate, [...supportFor(crate, crate.interfaces), ...crate.interfaces]);
  const stubs = crate.interfaces.flatMap(({ path }) => crate.outline(path).functions);
  const isOwn = (path: string) => files.some((file) => file.path === path);
  return {
    edition: crate.edition,
    stubsWithPointers: stubs.filter(({ hasPointers }) => hasPointers).map(({ name }) => name),
    compile: (box, flags) => buildLibrary(box, crates, crate, sources, flags),
    ...cargoTools(crates, () => project, { isOwn, args: ["--lib"], imposed }),
  };
}
