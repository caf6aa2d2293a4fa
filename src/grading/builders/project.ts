/** A translation that is a Cargo project, built by cargo itself. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import type { Compiled } from "../build/rustc.ts";
import { allowedCrates } from "../cargo/allowed-crates.ts";
import { buildWithCargo } from "../cargo/build-outputs.ts";
import { findBuildScript, settleBuildScripts } from "../cargo/build-script.ts";
import { listVersions, prepareCrates, settleLock, versionsIn } from "../cargo/crates.ts";
import { getEdition, getReleaseProfile } from "../cargo/manifests.ts";
import { Refusal } from "../cargo/project-files.ts";
import { withOwnFlags } from "../cargo/run-cargo.ts";
import { screenProject } from "../cargo/screen.ts";
import { type Builder, cargoTools, refused } from "./builder.ts";

export async function prepareProject(attempt: AttemptToGrade<VectorProgram>): Promise<Builder> {
  const { grader, records, settings, program } = attempt;
  const { files } = attempt.submission;
  const lock = await settleLock(grader, allowedCrates(settings), records);
  const versions = versionsIn(lock);

  async function prepare(): Promise<Builder> {
    const { workspace, withheld, features, config } = screenProject(files, program, versions);
    // A feature may need further crates. The rest keep the run's versions.
    const seedLock = Object.keys(features).length > 0 ? lock : undefined;
    const needs = { ...allowedCrates(settings, features), seedLock, profile: getReleaseProfile(workspace), config };
    const crates = await prepareCrates(grader, needs, records).catch((error: unknown) => {
      if (!seedLock || !(error instanceof BrokenProgram)) throw error;
      throw new Refusal(`The features that Cargo.toml asks for cannot be used. ${error.message}`);
    });
    const project = { files, workspace, config, withheld };
    const { scripts, sources, generated, filesIn } = await settleBuildScripts(attempt, crates, project);
    const isScript = (path: string) => workspace.packages.some((each) => findBuildScript(each, files) === path);

    async function compile(box: Box, flags?: string[]): Promise<Compiled> {
      const job = { files: filesIn(box), ...(flags && withOwnFlags(box.paths, flags)) };
      const { result, ...built } = await buildWithCargo(box, crates, program, job);
      const used = [...generated, { path: "Cargo.lock", content: scripts?.lock ?? result.lock ?? crates.lock }];
      if (!built.ok) {
        const note = settings.crates && built.codes.length > 0 ? `\n\n${versionsNote(versions)}` : "";
        return { ...built, errors: built.errors + note, generated: used };
      }
      const outside = result.compiledFiles.find((path) => path.startsWith("/"));
      if (outside) return { ok: false, errors: includesOutside(outside, box), codes: [], generated: used };

      // Only now is it known what `include!`, `include_str!` and `#[path]` have brought in.
      const compiled = sources.filter(({ path }) => result.compiledFiles.includes(path));
      return { ...built, sources: compiled, generated: used };
    }

    const isOwn = (path: string) => !isScript(path) && sources.some((file) => file.path === path);
    const tools = cargoTools(crates, filesIn, { isOwn, args: ["--release"] });
    return { edition: getEdition(workspace), scripts, compile, ...tools };
  }

  const builder = await prepare().catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    return refused(error);
  });
  return { ...builder, crates: versions };
}

const versionsNote = (versions: Record<string, string>) =>
  `Whatever versions Cargo.toml names, the crates are ${listVersions(versions)}.`;

const includesOutside = (path: string, { paths }: Box) =>
  `The code includes ${path.replace(`${paths.work}/`, "../")}, which is outside the project. Use only its own files.`;
