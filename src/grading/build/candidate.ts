import type { Model } from "../../domain/model.ts";
import type { Program } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { scoreIdiom } from "../metrics/clippy.ts";
import { measureSafety } from "../metrics/safety.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { whyForbidden } from "./forbidden.ts";
import { compile, type Compiled } from "./rustc.ts";
import { translationUnit } from "./translation-unit.ts";

/** The code of one attempt, and how to build and score it. */
export interface Candidate {
  /** Why it must not be built at all. */
  forbidden: () => string | undefined;
  compile: (box: Box) => Promise<Compiled>;
  score: (box: Box) => Promise<ScoreRecord>;
}

/** May compile crates, so call it before taking a box. */
export async function prepareCandidate(
  grader: Grader,
  model: Model,
  program: Program,
  code: string,
  caps: Caps,
): Promise<Candidate> {
  if (model.provider === "baseline") {
    const { mechanicalCandidate } = await import("./mechanical.ts");
    return mechanicalCandidate(grader, program, code, caps);
  }
  const unit = (box: Box) => translationUnit(box.paths, program.type, code);
  // The vectors play no part in it, and may be large to copy.
  const refusal = await inThreadIfLarge(unit, code.length, whyForbidden, code, { ...program, vectors: [] });
  return {
    forbidden: () => refusal,
    compile: (box) => compile(box, caps, unit(box)),
    async score(box) {
      const { score, lints } = await scoreIdiom(box, caps, unit(box), code);
      return { ...score, ...(await measureSafety(box, program.type, unit(box), lints)) };
    },
  };
}
