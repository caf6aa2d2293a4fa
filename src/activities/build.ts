import type { BuildRecord } from "../domain/records.ts";
import type { AttemptRef } from "../domain/refs.ts";
import type { AttemptToGrade } from "../grading/attempt.ts";
import { whyUnsafe } from "../grading/safety/functions.ts";
import { whyBuildForbidden } from "../grading/shortcuts/judge-build.ts";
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
  if (!compiled.ok) {
    const { errors, codes, skipReason } = compiled;
    return { ...how, outcome: "failed", errors, codes, skipReason };
  }
  const sources = compiled.sources ?? attempt.submission.files;
  const shortcut = await whyBuildForbidden(attempt, compiled.binary, sources);
  if (shortcut) return { ...how, outcome: "forbidden", errors: shortcut };
  // Asked only of code that compiles, since it is the compiler that answers.
  const unsafe = attempt.settings.safeOnly && (await whyUnsafe(attempt));
  if (unsafe) return { ...how, outcome: "forbidden", errors: unsafe };
  await attempt.records.putArtifact(at, compiled.binary);
  return { ...how, outcome: "built", artifact: sha256(compiled.binary), scripts };
}
