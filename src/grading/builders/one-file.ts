/** A translation of one file, built by rustc alone. */
import { EDITION } from "../../domain/crate.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { whyForbidden } from "../build/forbidden.ts";
import { inspectUnit } from "../build/inspection.ts";
import { compile, RELEASE } from "../build/rustc.ts";
import { translationUnit } from "../build/translation-unit.ts";
import { scoreIdiom } from "../metrics/clippy.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import type { PrepareBuilder } from "./builder.ts";

export const prepareOneFile: PrepareBuilder = async (_grader, program, submission, caps) => {
  const { text } = submission;
  const unitIn = (box: Box) => translationUnit(box.paths, program.type, text);
  // The vectors play no part in it, and may be large to copy.
  const forbidden = await inThreadIfLarge(submission, text.length, whyForbidden, text, { ...program, vectors: [] });
  return {
    forbidden,
    edition: EDITION,
    compile(box, flags) {
      const unit = unitIn(box);
      if (!flags) return compile(box, caps, unit);
      return compile(box, caps, { ...unit, env: { ...unit.env, RUSTC_BOOTSTRAP: "1" } }, [...RELEASE, ...flags]);
    },
    inspect: (box, inspection) => inspectUnit(box, caps, unitIn(box), inspection),
    lint: (box) => scoreIdiom(box, caps, unitIn(box), text),
  };
};
