import type { BuildRecord } from "../domain/records.ts";
import { sha256 } from "../store/hash.ts";
import type { AttemptToGrade } from "./attempt-to-grade.ts";

export async function build(attempt: AttemptToGrade): Promise<{ ok: boolean }> {
  const { outcome } = await attempt.once("build", () => buildSubmission(attempt));
  return { ok: outcome === "built" };
}

async function buildSubmission(attempt: AttemptToGrade): Promise<BuildRecord> {
  const { pool } = attempt.grader;
  const where = { toolchain: await pool.toolchain(), sandbox: pool.sandbox.kind };
  const { forbidden } = await attempt.builder();
  if (forbidden) return { ...where, outcome: "forbidden", errors: forbidden };
  const compiled = await attempt.compile();
  if (!compiled.ok) return { ...where, outcome: "failed", errors: compiled.errors, codes: compiled.codes };
  await attempt.run.records.putArtifact(attempt.at, compiled.binary);
  return { ...where, outcome: "built", artifact: sha256(compiled.binary) };
}
