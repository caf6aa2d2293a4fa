import type { BuildRecord } from "../domain/records.ts";
import { whyUnsafe } from "../grading/safety/functions.ts";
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
  const unsafe = await breaksSafeOnly(attempt);
  if (unsafe) return { ...how, outcome: "forbidden", errors: unsafe };
  await attempt.run.records.putArtifact(attempt.at, compiled.binary);
  return { ...how, outcome: "built", artifact: sha256(compiled.binary), scripts };
}

/** Asked only of code that compiles, since it is the compiler that answers. */
async function breaksSafeOnly(attempt: AttemptToGrade): Promise<string | undefined> {
  if (!attempt.run.manifest.settings.safeOnly) return undefined;
  const code = {
    builder: await attempt.builder(),
    files: (await attempt.submission()).files,
    program: await attempt.program(),
    check: await attempt.run.records.check(attempt.programHash),
  };
  return attempt.grader.pool.withBox(
    attempt.boxRequest,
    (box) => whyUnsafe(box, code),
    (why) => why === undefined,
  );
}
