import { chooseHeldOutVectors, passedVisible } from "../domain/outcome.ts";
import { hasVectors } from "../domain/program.ts";
import type { TestRecord } from "../domain/records.ts";
import type { AttemptToGrade } from "../grading/attempt.ts";
import { judgeTests } from "../grading/crate-tests/judge.ts";
import { judgeConduct } from "../grading/shortcuts/judge-conduct.ts";
import { judgeVectors } from "../grading/vectors/judge.ts";
import { gradingStep } from "./attempt-to-grade.ts";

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
