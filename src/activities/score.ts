import { passedEveryVector } from "../domain/outcome.ts";
import type { ScoreRecord } from "../domain/records.ts";
import type { Linted } from "../grading/metrics/clippy.ts";
import type { Scoring } from "../grading/metrics/measure.ts";
import { chooseMeasures, takeMeasures } from "../grading/metrics/score.ts";
import { AuditLog } from "../grading/shortcuts/audit-log.ts";
import { whyForbiddenOnNewInputs } from "../grading/shortcuts/judge-conduct.ts";
import { wouldGiveUp } from "./activity.ts";
import type { AttemptToGrade } from "./attempt-to-grade.ts";
import type { WorkerContext } from "./open-runs.ts";

export async function score(workerContext: WorkerContext, attempt: AttemptToGrade): Promise<{ ok: boolean }> {
  await attempt.once("score", () => measure(workerContext, attempt));
  return { ok: true };
}

async function measure(workerContext: WorkerContext, attempt: AttemptToGrade): Promise<ScoreRecord> {
  const { grader, run, at, programHash, boxRequest } = attempt;
  const test = await run.records.step(at, "test");
  let linting: Promise<Linted> | undefined;
  const audit = new AuditLog();
  const scoring: Scoring = {
    grader,
    records: run.records,
    settings: run.manifest.settings,
    program: await attempt.program(),
    programHash,
    boxRequest,
    submission: await attempt.submission(),
    builder: () => attempt.builder(),
    lint: () => (linting ??= lint(attempt)),
    audit,
    tested: test && { test, check: await attempt.check(), binary: () => attempt.loadOrCompileBinary() },
  };
  const measures = chooseMeasures(passedEveryVector(test));
  const measured = await takeMeasures(scoring, (error) => wouldGiveUp(workerContext, error) !== undefined, measures);
  return { ...measured, forbidden: await whyForbiddenOnNewInputs(await attempt.audited(), audit) };
}

/** The box is kept for the safety measures, which follow. */
async function lint(attempt: AttemptToGrade): Promise<Linted> {
  const builder = await attempt.builder();
  return attempt.grader.pool.withBox(
    attempt.boxRequest,
    (box) => builder.lint(box),
    ({ lints }) => lints !== undefined,
  );
}
