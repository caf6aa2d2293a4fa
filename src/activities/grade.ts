/** The three steps that grade an attempt: `build`, `test` and `score`. */
import { chooseHeldOutVectors, passedEveryVector, passedVisible } from "../domain/outcome.ts";
import { hasVectors } from "../domain/program.ts";
import type { BuildRecord, ScoreRecord, TestRecord } from "../domain/records.ts";
import type { AttemptRef } from "../domain/refs.ts";
import type { AttemptToGrade } from "../grading/attempt.ts";
import { judgeTests } from "../grading/crate-tests/judge.ts";
import { findMissingSymbols } from "../grading/drop-in/symbols.ts";
import {
  chooseMeasures,
  takeMeasures,
  takeMeasuresAtOnce,
  withoutLints,
  withoutSpeed,
} from "../grading/metrics/score.ts";
import { whyUnsafe } from "../grading/safety/functions.ts";
import { whyBuildForbidden, whyFailedBuildForbidden } from "../grading/shortcuts/judge-build.ts";
import { judgeConduct, whyForbiddenOnNewInputs } from "../grading/shortcuts/judge-conduct.ts";
import { judgeVectors } from "../grading/vectors/judge.ts";
import { sha256 } from "../store/hash.ts";
import { compile, gradingStep } from "./attempt-to-grade.ts";

export const build = gradingStep("build", buildSubmission, ({ outcome }) => outcome === "built");

async function buildSubmission(attempt: AttemptToGrade, at: AttemptRef): Promise<BuildRecord> {
  const { pool } = attempt.grader;
  const { forbidden, crates, scripts } = await attempt.builder();
  const where = { toolchain: await pool.toolchain(), sandbox: pool.sandbox.kind, crates };
  if (forbidden) return { ...where, outcome: "forbidden", errors: forbidden };

  const compiled = await compile(attempt);
  const how = { ...where, generated: compiled.generated };
  if (!compiled.ok && compiled.isForbidden) return { ...how, outcome: "forbidden", errors: compiled.errors };
  if (!compiled.ok) {
    const { errors, codes, skipReason } = compiled;
    const attempted = whyFailedBuildForbidden(attempt, errors);
    if (attempted) return { ...how, outcome: "forbidden", errors: attempted };
    return { ...how, outcome: "failed", errors, codes, skipReason };
  }
  const sources = compiled.sources ?? attempt.submission.files;
  const shortcut = await whyBuildForbidden(attempt, compiled.binary, sources);
  if (shortcut) return { ...how, outcome: "forbidden", errors: shortcut };
  const missing = await findMissingSymbols(attempt, compiled.binary);
  if (missing) return { ...how, outcome: "failed", ...missing };
  // Asked only of code that compiles, since it is the compiler that answers.
  const unsafe = attempt.settings.safeOnly && (await whyUnsafe(attempt));
  if (unsafe) return { ...how, outcome: "forbidden", errors: unsafe };
  await attempt.records.putArtifact(at, compiled.binary);
  return { ...how, outcome: "built", artifact: sha256(compiled.binary), scripts };
}

export const test = gradingStep("test", runTests, passedVisible);

async function runTests(attempt: AttemptToGrade): Promise<TestRecord> {
  const { program, check, settings } = attempt;
  const binary = await attempt.binary();
  // Any attempt may prove the last, so each is run on the held-out vectors too.
  const heldOut = chooseHeldOutVectors(program.name, check?.counted ?? [], settings.holdout);
  const record = hasVectors(program)
    ? await judgeVectors({ ...attempt, program }, binary, heldOut)
    : await judgeTests({ ...attempt, program }, binary, heldOut);
  return judgeConduct(attempt, binary, record);
}

/** `isFinal`: whether no further try would follow a failure. */
export function scoreStep(isFinal: (error: unknown) => boolean) {
  async function measure(attempt: AttemptToGrade): Promise<ScoreRecord> {
    const measured = await takeMeasures(attempt, isFinal, chooseMeasures(passedEveryVector(attempt.test)));
    return { ...measured, forbidden: await whyForbiddenOnNewInputs(attempt) };
  }
  return gradingStep("score", measure, () => true);
}

/** For a trial that has the machine to itself, and no second try. */
export function scoreAtOnce(options: { lints: boolean; onlyVectors?: boolean; searchSeconds?: number }) {
  const { lints, onlyVectors, searchSeconds } = options;
  async function measure(attempt: AttemptToGrade): Promise<ScoreRecord> {
    const all = chooseMeasures(passedEveryVector(attempt.test));
    const measures = onlyVectors ? withoutSpeed(all) : all;
    const measured = await takeMeasuresAtOnce(
      { ...attempt, searchSeconds },
      lints ? measures : withoutLints(measures),
      !lints,
    );
    return { ...measured, forbidden: await whyForbiddenOnNewInputs(attempt) };
  }
  return gradingStep("score", measure, () => true);
}
