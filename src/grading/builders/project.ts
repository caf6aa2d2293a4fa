/** A translation that is a Cargo project, built by cargo itself. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { Program } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { whyFilesForbidden } from "../build/forbidden.ts";
import type { Compiled } from "../build/rustc.ts";
import { allowedCrates } from "../cargo/allowed-crates.ts";
import { buildWithCargo } from "../cargo/build.ts";
import { prepareCrates, settleLock, versionsIn } from "../cargo/crates.ts";
import { inspectWithCargo } from "../cargo/inspect.ts";
import { lintWithCargo } from "../cargo/lint.ts";
import { withOwnFlags } from "../cargo/own-flags.ts";
import { Refusal } from "../cargo/project-files.ts";
import { scoredFiles, scoredText } from "../cargo/scored-files.ts";
import { listed, screenProject } from "../cargo/screen.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { type Builder, type PrepareBuilder, unbuildable } from "./builder.ts";

/** `cargo build` leaves these alone, and a team's tests may well build the C to compare with it. */
const SELDOM_BUILT = /(^|\/)(tests|benches|examples)\//;

export const prepareProject: PrepareBuilder = async (grader, program, { files }, caps, { settings, records }) => {
  const lock = await settleLock(grader, allowedCrates(settings), records);
  const versions = versionsIn(lock);

  async function prepare(): Promise<Builder> {
    const { sources, generated, edition, features, profile, config } = screenProject(files, program, versions);
    const likelyBuilt = sources.filter(({ path }) => path.endsWith(".rs") && !SELDOM_BUILT.test(path));
    const forbidden = await whyForbiddenInThread(likelyBuilt, program);
    if (forbidden) throw new Refusal(forbidden, true);

    // A feature may need further crates. The rest keep the run's versions.
    const seedLock = Object.keys(features).length > 0 ? lock : undefined;
    const needs = { ...allowedCrates(settings, features), seedLock, profile, config };
    const crates = await prepareCrates(grader, needs, caps, records).catch((error: unknown) => {
      if (!seedLock || !(error instanceof BrokenProgram)) throw error;
      throw new Refusal(`The features that Cargo.toml asks for cannot be used. ${error.message}`);
    });
    const project = [...sources, ...generated];

    async function compile(box: Box, flags?: string[]): Promise<Compiled> {
      const job = { files: project, ...(flags && withOwnFlags(box.paths, flags)) };
      const { result, ...built } = await buildWithCargo(box, caps, crates, program, job);
      const used = [...generated, { path: "Cargo.lock", content: result.lock ?? crates.lock }];
      if (!built.ok) {
        const note = settings.crates && built.codes.length > 0 ? `\n\n${versionsNote(versions)}` : "";
        return { ...built, errors: built.errors + note, generated: used };
      }
      const outside = result.compiledFiles.find((path) => path.startsWith("/"));
      if (outside) return { ok: false, errors: includesOutside(outside, box), codes: [], generated: used };

      // Only now is it known what `include!`, `include_str!` and `#[path]` have brought in.
      const compiled = sources.filter(({ path }) => result.compiledFiles.includes(path));
      const hasMore = compiled.some((file) => !likelyBuilt.includes(file));
      const errors = hasMore ? await whyForbiddenInThread(compiled, program) : undefined;
      if (errors) return { ok: false, isForbidden: true, errors, codes: [], generated: used };
      return { ...built, sources: compiled, generated: used };
    }

    const scored = scoredFiles(sources);
    const options = { text: scoredText(scored), isOwn: (path: string) => sources.some((file) => file.path === path) };
    return {
      edition,
      scoredFiles: scored,
      compile,
      inspect: (box, inspection) => inspectWithCargo(box, caps, crates, project, inspection),
      lint: (box) => lintWithCargo(box, caps, crates, project, options),
    };
  }

  const builder = await prepare().catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    return { ...unbuildable(error.message), forbidden: error.isForbidden ? error.message : undefined };
  });
  return { ...builder, crates: versions };
};

function whyForbiddenInThread(files: File[], program: Program): Promise<string | undefined> {
  const size = files.reduce((sum, { content }) => sum + content.length, 0);
  // The vectors play no part in it, and may be large to copy.
  return inThreadIfLarge(files, size, whyFilesForbidden, files, { ...program, vectors: [] });
}

const versionsNote = (versions: Record<string, string>) =>
  `Whatever versions Cargo.toml names, the crates are ${listed(versions)}.`;

const includesOutside = (path: string, { paths }: Box) =>
  `The code includes ${path.replace(`${paths.work}/`, "../")}, which is outside the project. Use only its own files.`;
