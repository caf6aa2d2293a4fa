import { EDITION } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import type { BuildScripts } from "../../domain/records.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Compiled, Inspected, Inspection } from "../build/rustc.ts";
import { librariesOfCrates } from "../cargo/crates.ts";
import type { Refusal } from "../cargo/project-files.ts";
import { type Crates, inspectWithCargo } from "../cargo/run-cargo.ts";
import { type Linted, type LintOptions, lintWithCargo } from "../metrics/clippy.ts";
import type { LastAnswers } from "./last-answers.ts";

/** Builds one submission. */
export interface Builder {
  /** Why it must not be built at all. */
  forbidden?: string;
  edition: string;
  /** The version of each crate that it may use. */
  crates?: Record<string, string>;
  /** What its build scripts gave. */
  scripts?: BuildScripts;
  /** Of a crate: the functions of its interfaces whose signatures have raw pointers. */
  stubsWithPointers?: string[];
  /** Of a port, which is checked again and again. */
  lastAnswers?: LastAnswers;
  /** The system's libraries that its crates bring, by the linker's names for them. */
  crateLibraries?(): Promise<string[]>;
  /** `flags` go to rustc after the usual ones, and may be unstable. They are for measuring, never for a verdict. */
  compile(box: Box, flags?: string[]): Promise<Compiled>;
  /** Checks the code again, with a command of ours around each call of rustc on a crate of the contestant's own. */
  inspect(box: Box, inspection: Inspection): Promise<Inspected>;
  lint(box: Box): Promise<Linted>;
}

/** For a submission that fails before any compiler sees it. */
export function unbuildable(errors: string): Builder {
  return {
    edition: EDITION,
    compile: () => Promise.resolve({ ok: false, errors, codes: [] }),
    inspect: () => Promise.resolve({ errors }),
    lint: () => Promise.resolve({ score: { unscored: errors, findings: [] } }),
  };
}

export const refused = ({ message, isForbidden }: Refusal): Builder => ({
  ...unbuildable(message),
  forbidden: isForbidden ? message : undefined,
});

/** The part that is the same for every builder that runs cargo. */
export function cargoTools(
  crates: Crates,
  filesIn: (box: Box) => File[],
  options: LintOptions,
): Pick<Builder, "crateLibraries" | "inspect" | "lint"> {
  return {
    crateLibraries: () => librariesOfCrates(crates),
    inspect: (box, inspection) =>
      inspectWithCargo(box, crates, { files: filesIn(box), args: options.args }, inspection),
    lint: (box) => lintWithCargo(box, crates, filesIn(box), options),
  };
}
