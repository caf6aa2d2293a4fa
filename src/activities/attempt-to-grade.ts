/** What `build`, `test` and `score` share. */
import { modelAndProgram } from "../domain/manifest.ts";
import { getVectors } from "../domain/program.ts";
import { countedVectors, type Step, type StepRecords } from "../domain/records.ts";
import { type AttemptRef, attemptId } from "../domain/refs.ts";
import { submissionOf } from "../domain/submission.ts";
import type { AttemptToGrade } from "../grading/attempt.ts";
import type { Builder } from "../grading/builders/builder.ts";
import { prepareBuilder } from "../grading/builders/index.ts";
import type { Grader } from "../grading/grader.ts";
import type { Linted } from "../grading/metrics/clippy.ts";
import { AuditLog } from "../grading/shortcuts/audit-log.ts";
import type { Box } from "../sandbox/sandbox.ts";
import type { OpenRun } from "./open-runs.ts";

/** An activity that looks for its own record first, so that no step is ever done twice. */
export function gradingStep<S extends Step>(
  step: S,
  make: (attempt: AttemptToGrade, at: AttemptRef) => Promise<StepRecords[S]>,
  isOk: (record: StepRecords[S]) => boolean,
) {
  return async (plain: Grader, run: OpenRun, at: AttemptRef, signal: AbortSignal): Promise<{ ok: boolean }> => {
    const stored = await run.records.step(at, step);
    if (stored) return { ok: isOk(stored) };
    const grader = await plain.withSettings(run.manifest.settings);
    await run.requireToolchain(await grader.pool.toolchain());
    const record = await make(await loadAttempt(grader, run, at, step, signal), at);
    return { ok: isOk(await run.records.putStep(at, step, record)) };
  };
}

export async function loadAttempt(grader: Grader, run: OpenRun, at: AttemptRef, step: Step, signal: AbortSignal) {
  const { manifest, records } = run;
  const { model, info } = modelAndProgram(manifest, at);
  const [program, check, reply, build, test] = await Promise.all([
    run.program(info.hash),
    records.check(info.hash),
    records.step(at, "reply"),
    records.step(at, "build"),
    step === "score" ? records.step(at, "test") : undefined,
  ]);
  const submission = reply && submissionOf(reply, model, program);
  if (!submission) throw new Error(`The reply of attempt ${at.attempt} is missing from the store.`);
  if (!check && (step === "test" || test)) throw new Error(`The check of ${program.name} is missing from the store.`);
  const built = build?.outcome === "built" ? build : undefined;
  let preparing: Promise<Builder> | undefined;
  let linting: Promise<Linted> | undefined;

  const attempt: AttemptToGrade = {
    grader,
    records,
    settings: manifest.settings,
    signal,
    program,
    programHash: info.hash ?? "",
    submission,
    check,
    vectors: countedVectors(getVectors(program), check),
    scripts: built?.scripts,
    test,
    audit: new AuditLog(),
    withBox: (work, keep) => grader.pool.withBox({ caps: grader.caps, signal, owner: attemptId(at) }, work, keep),
    builder: () => (preparing ??= prepareBuilder(attempt)),
    binary: async () => (built && (await records.artifact(at, built.artifact))) ?? compileAgain(attempt),
    lint: () => (linting ??= lint(attempt)),
  };
  return attempt;
}

/** The box is kept for the attempt's next step, if there will be one. */
export async function compile(attempt: AttemptToGrade) {
  const builder = await attempt.builder();
  const work = (box: Box) => builder.compile(box);
  return attempt.withBox(work, ({ ok }) => ok);
}

async function compileAgain(attempt: AttemptToGrade): Promise<Buffer> {
  const compiled = await compile(attempt);
  if (!compiled.ok) throw new Error(`Code that built before does not build now: ${compiled.errors}`);
  return compiled.binary;
}

/** The box is kept for the safety measures, which follow. */
async function lint(attempt: AttemptToGrade): Promise<Linted> {
  const builder = await attempt.builder();
  const work = (box: Box) => builder.lint(box);
  return attempt.withBox(work, ({ lints }) => lints !== undefined);
}
