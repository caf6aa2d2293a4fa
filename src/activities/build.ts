import type { File } from "../domain/files.ts";
import type { BuildRecord } from "../domain/records.ts";
import { whyUnsafe } from "../grading/build/safe-only.ts";
import { whyBuildForbidden } from "../grading/shortcuts/judge-build.ts";
import { sha256 } from "../store/hash.ts";
import type { AttemptToGrade } from "./attempt-to-grade.ts";

export async function build(attempt: AttemptToGrade): Promise<{ ok: boolean }> {
  const { outcome } = await attempt.once("build", () => buildSubmission(attempt));
  return { ok: outcome === "built" };
}

async function buildSubmission(attempt: AttemptToGrade): Promise<BuildRecord> {
  const { pool } = attempt.grader;
  const { forbidden, crates, scripts } = await attempt.builder();
  const where = { toolchain: await pool.toolchain(), sandbox: pool.sandbox.kind, crates };
  if (forbidden) return { ...where, outcome: "forbidden", errors: forbidden };

  const compiled = await attempt.compile();
  const how = { ...where, generated: compiled.generated };
  if (!compiled.ok) {
    const { errors, codes, skipReason } = compiled;
    return { ...how, outcome: "failed", errors, codes, skipReason };
  }
  const sources = compiled.sources ?? (await attempt.submission()).files;
  const shortcut = await whyBuildForbidden(await attempt.audited(), compiled.binary, sources);
  if (shortcut) return { ...how, outcome: "forbidden", errors: shortcut };
  const unsafe = await breaksSafeOnly(attempt, compiled.sources);
  if (unsafe) return { ...how, outcome: "forbidden", errors: unsafe };
  await attempt.run.records.putArtifact(attempt.at, compiled.binary);
  return { ...how, outcome: "built", artifact: sha256(compiled.binary), scripts };
}

/** Asked only of code that compiles: the compiler words a syntax error better, and knows which files count. */
async function breaksSafeOnly(attempt: AttemptToGrade, sources?: File[]): Promise<string | undefined> {
  const { safeOnly, caps } = attempt.run.manifest.settings;
  if (!safeOnly) return undefined;
  const { type } = await attempt.program();
  const files = sources ?? (await attempt.submission()).files;
  return attempt.grader.pool.withBox(
    attempt.boxRequest,
    (box) => whyUnsafe(box, caps, type, files),
    (why) => why === undefined,
  );
}
