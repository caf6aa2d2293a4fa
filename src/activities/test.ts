import { Stopwatch } from "../domain/measures/speed.ts";
import { chooseHeldOutVectors, passedEveryVector, passedVisible } from "../domain/outcome.ts";
import { type CrateProgram, hasVectors, type VectorProgram } from "../domain/program.ts";
import type { TestRecord } from "../domain/records.ts";
import { judgeTests } from "../grading/crate-tests/judge.ts";
import { outlineCrate } from "../grading/crate-tests/outline.ts";
import { AuditLog } from "../grading/shortcuts/audit-log.ts";
import { judgeConduct } from "../grading/shortcuts/judge-conduct.ts";
import { judgeAttempt } from "../grading/vectors/judge.ts";
import { buildHarness } from "../grading/vectors/observe.ts";
import type { Box } from "../sandbox/sandbox.ts";
import type { AttemptToGrade } from "./attempt-to-grade.ts";

export async function test(attempt: AttemptToGrade): Promise<{ ok: boolean }> {
  async function run(): Promise<TestRecord> {
    const [audited, binary] = await Promise.all([attempt.audited(), attempt.loadOrCompileBinary()]);
    const audit = new AuditLog();
    const { program } = audited;
    const record = hasVectors(program)
      ? await runVectors(attempt, program, binary, audit)
      : await runCrateTests(attempt, program, binary, audit);
    return judgeConduct(audited, audit, binary, record);
  }
  return { ok: passedVisible(await attempt.once("test", run)) };
}

async function runCrateTests(
  attempt: AttemptToGrade,
  program: CrateProgram,
  binary: Buffer,
  audit: AuditLog,
): Promise<TestRecord> {
  const { settings } = attempt.run.manifest;
  const { counted } = await attempt.check();
  const crate = await outlineCrate(attempt.grader, program.crate, settings.caps);
  const names = { counted, heldOut: chooseHeldOutVectors(program.name, counted, settings.holdout) };
  const judge = (box: Box) => judgeTests(box, settings, crate, binary, names, audit);
  // After a pass, the box is kept for the scores.
  return attempt.grader.pool.withBox(attempt.boxRequest, judge, passedEveryVector);
}

async function runVectors(
  attempt: AttemptToGrade,
  program: VectorProgram,
  binary: Buffer,
  audit: AuditLog,
): Promise<TestRecord> {
  const { grader, run, boxRequest } = attempt;
  const { settings } = run.manifest;
  const { counted, cpuMicros } = await attempt.check();
  const countedNames = new Set(counted);
  const hiddenNames = new Set(chooseHeldOutVectors(program.name, counted, settings.holdout));
  const visible = program.vectors.filter(({ name }) => countedNames.has(name) && !hiddenNames.has(name));
  const hidden = program.vectors.filter(({ name }) => hiddenNames.has(name));

  const built = await buildHarness(grader, program, settings);
  const harness = { ...built, vectorsChecked: true, stopwatch: new Stopwatch() };
  // Any attempt may prove the last, so each is run on the held-out vectors too.
  const task = { harness, underTest: { binary, audit }, visible, heldOut: hidden, cpuMicros };
  const judged = await judgeAttempt((work, keep) => grader.pool.withBox(boxRequest, work, keep), task);
  return { ...judged, cpuMicros: harness.stopwatch.longEnough() };
}
