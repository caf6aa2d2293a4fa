import type { Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Submission } from "../../domain/submission.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Compiled } from "../build/rustc.ts";
import type { Grader } from "../grader.ts";
import type { Linted } from "../metrics/clippy.ts";

/** Builds one submission. */
export interface Builder {
  /** Why it must not be built at all. */
  forbidden?: string;
  edition: string;
  compile(box: Box): Promise<Compiled>;
  lint(box: Box): Promise<Linted>;
}

/** May compile crates, so call it before taking a box. */
export type PrepareBuilder = (grader: Grader, program: Program, submission: Submission, caps: Caps) => Promise<Builder>;
