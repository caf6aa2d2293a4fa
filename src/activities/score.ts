import { passedEveryVector } from "../domain/outcome.ts";
import type { ScoreRecord } from "../domain/records.ts";
import type { Linted } from "../grading/metrics/clippy.ts";
import type { Scoring } from "../grading/metrics/measure.ts";
import { measuresFor, takeMeasures } from "../grading/metrics/score.ts";
import { wouldGiveUp } from "./activity.ts";
import type { AttemptToGrade } from "./attempt-to-grade.ts";
import type { WorkerContext } from "./worker-context.ts";

export async function score(workerContext: WorkerContext, attempt: AttemptToGrade): Promise<{ ok: boolean }> {
  await attempt.once("score", () => measure(workerContext, attempt));
  return { ok: true };
}

async function measure(workerContext: WorkerContext, attempt: AttemptToGrade): Promise<ScoreRecord> {
  const { grader, run, at, programHash, boxRequest } = attempt;
  const test = await run.records.step(at, "test");
  let linting: Promise<Linted> | undefined;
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
    tested: test && { test, check: await attempt.check(), binary: () => attempt.loadOrCompileBinary() },
  };
  return takeMeasures(scoring, (error) => wouldGiveUp(workerContext, error), measuresFor(passedEveryVector(test)));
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
