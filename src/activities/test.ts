import { heldOutOf } from "../domain/holdout.ts";
import { Stopwatch } from "../domain/measures/speed.ts";
import { passedHeldOut, passedVisible } from "../domain/outcome.ts";
import type { TestRecord } from "../domain/records.ts";
import { judgeAll } from "../grading/vectors/judge.ts";
import { buildHarness } from "../grading/vectors/observe.ts";
import type { Box } from "../sandbox/sandbox.ts";
import type { AttemptToGrade } from "./attempt-to-grade.ts";

export async function test(attempt: AttemptToGrade): Promise<{ ok: boolean }> {
  return { ok: passedVisible(await attempt.once("test", () => runVectors(attempt))) };
}

async function runVectors(attempt: AttemptToGrade): Promise<TestRecord> {
  const { grader, run, boxRequest } = attempt;
  const { settings } = run.manifest;
  const program = await attempt.program();
  const { counted } = await attempt.check();
  const countedNames = new Set(counted);
  const hiddenNames = new Set(heldOutOf(program.name, counted, settings.holdout));
  const visible = program.vectors.filter(({ name }) => countedNames.has(name) && !hiddenNames.has(name));
  const hidden = program.vectors.filter(({ name }) => hiddenNames.has(name));

  const [built, binary] = await Promise.all([buildHarness(grader, program, settings), attempt.loadOrCompileBinary()]);
  const harness = { ...built, vectorsChecked: true, stopwatch: new Stopwatch() };
  // Any attempt may prove the last. Held-out vectors run after the rest, so nothing of them can reach feedback.
  const judgeBoth = async (box: Box) => ({
    verdicts: await judgeAll(box, harness, { binary }, visible),
    heldOut: hidden.length > 0 ? await judgeAll(box, harness, { binary }, hidden) : undefined,
    cpuMicros: harness.stopwatch.longEnough(),
  });
  return grader.pool.withBox(boxRequest, judgeBoth, (record) => passedVisible(record) && passedHeldOut(record));
}
