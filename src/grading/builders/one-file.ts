/** A translation of one file, built by rustc alone. */
import { EDITION } from "../../domain/crate.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { inspectUnit } from "../build/inspection.ts";
import { compile, RELEASE } from "../build/rustc.ts";
import { translationUnit } from "../build/translation-unit.ts";
import { lintUnit } from "../metrics/clippy.ts";
import type { PrepareBuilder } from "./builder.ts";

export const prepareOneFile: PrepareBuilder = (_grader, program, submission, caps) => {
  const { text } = submission;
  const unitIn = (box: Box) => translationUnit(box.paths, program.type, text);
  return Promise.resolve({
    edition: EDITION,
    compile(box, flags) {
      const unit = unitIn(box);
      if (!flags) return compile(box, caps, unit);
      return compile(box, caps, { ...unit, env: { ...unit.env, RUSTC_BOOTSTRAP: "1" } }, [...RELEASE, ...flags]);
    },
    inspect: (box, inspection) => inspectUnit(box, caps, unitIn(box), inspection),
    lint: (box) => lintUnit(box, caps, unitIn(box), submission.files),
  });
};
