/** The steps that need a sandbox. Each first looks for its own record, so none is ever done twice. */
import { heldOutOf } from "../domain/holdout.ts";
import { modelAndProgram } from "../domain/manifest.ts";
import { Stopwatch } from "../domain/measures/speed.ts";
import { passedHeldOut, passedVisible } from "../domain/outcome.ts";
import type { Program } from "../domain/program.ts";
import type { BuildRecord, CheckRecord, Step, StepRecords } from "../domain/records.ts";
import { trialId, type AttemptRef, type TrialRef } from "../domain/refs.ts";
import { type Candidate, prepareCandidate } from "../grading/build/candidate.ts";
import { checkProgram } from "../grading/check.ts";
import type { Grader } from "../grading/grader.ts";
import { measurePass } from "../grading/metrics/score.ts";
import { judgeAll } from "../grading/vectors/judge.ts";
import { buildHarness } from "../grading/vectors/observe.ts";
import type { BoxRequest } from "../sandbox/pool.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { sha256 } from "../store/hash.ts";
import { step, wouldGiveUp } from "./activity.ts";
import type { OpenRun } from "./open-runs.ts";
import type { WorkerContext } from "./worker-context.ts";

/** One attempt in the hands of one step. */
interface Grading {
  run: OpenRun;
  at: AttemptRef;
  program: Program;
  boxRequest: BoxRequest;
  candidate: () => Promise<Candidate>;
}

export function gradingActivities(workerContext: WorkerContext, grader: Grader) {
  const recorded = <S extends Exclude<Step, "reply">>(
    name: S,
    make: (grader: Grader, grading: Grading) => Promise<StepRecords[S]>,
    isOk: (record: StepRecords[S]) => boolean,
  ) =>
    step(workerContext, name, async (run, at: AttemptRef, signal) => {
      const stored = await run.records.step(at, name);
      if (stored) return { ok: isOk(stored) };
      await run.requireToolchain(await grader.pool.toolchain());
      const record = await make(grader, await gradingOf(grader, run, at, signal));
      return { ok: isOk(await run.records.putStep(at, name, record)) };
    });

  return {
    check: step(workerContext, "check", async (run, ref: TrialRef) => {
      const { hash = "" } = modelAndProgram(run.manifest, ref).info;
      let record = await run.records.check(hash);
      if (!record) {
        await run.requireToolchain(await grader.pool.toolchain());
        const made = await checkProgram(grader, await run.program(hash), run.manifest.settings);
        record = await run.records.putCheck(hash, made);
      }
      return { ok: record.broken === undefined };
    }),
    build: recorded("build", build, ({ outcome }) => outcome === "built"),
    test: recorded("test", test, passedVisible),
    score: recorded(
      "score",
      (grader, grading) => score(workerContext, grader, grading),
      () => true,
    ),
  };
}
export type GradingActivities = ReturnType<typeof gradingActivities>;

async function gradingOf(grader: Grader, run: OpenRun, at: AttemptRef, signal: AbortSignal): Promise<Grading> {
  const { model, info } = modelAndProgram(run.manifest, at);
  const program = await run.program(info.hash);
  const { caps } = run.manifest.settings;
  const boxRequest = { caps, signal, owner: `${at.run.id}/${trialId(at)}/${at.round}-${at.attempt}` };
  const candidate = async () => {
    const code = (await run.records.step(at, "reply"))?.code;
    if (code === undefined) throw new Error(`The reply of attempt ${at.attempt} is missing from the store.`);
    return prepareCandidate(grader, model, program, code, caps);
  };
  return { run, at, program, boxRequest, candidate };
}

async function build({ pool }: Grader, { run, at, boxRequest, candidate }: Grading): Promise<BuildRecord> {
  const [toolchain, { forbidden, compile }] = await Promise.all([pool.toolchain(), candidate()]);
  const where = { toolchain, sandbox: pool.sandbox.kind };
  const errors = forbidden();
  if (errors) return { ...where, outcome: "forbidden", errors };
  const compiled = await pool.withBox(boxRequest, compile, ({ ok }) => ok);
  if (!compiled.ok) return { ...where, outcome: "failed", errors: compiled.errors, codes: compiled.codes };
  await run.records.putArtifact(at, compiled.binary);
  return { ...where, outcome: "built", artifact: sha256(compiled.binary) };
}

async function test(grader: Grader, grading: Grading): Promise<StepRecords["test"]> {
  const { run, program, boxRequest } = grading;
  const { settings } = run.manifest;
  const { counted } = await checkOf(grading);
  const [usable, hidden] = [new Set(counted), new Set(heldOutOf(program.name, counted, settings.holdout))];
  const [harness, binary] = await Promise.all([
    buildHarness(grader, program, settings),
    loadOrCompileBinary(grader, grading),
  ]);
  const stopwatch = new Stopwatch();
  const judgeThose = (box: Box, heldOut: boolean) => {
    const vectors = program.vectors.filter(({ name }) => usable.has(name) && hidden.has(name) === heldOut);
    return judgeAll(box, { ...harness, vectorsChecked: true, stopwatch }, { binary }, vectors);
  };
  // Any attempt may prove the last. Held-out vectors run after the rest, so nothing of them can reach feedback.
  const judgeBoth = async (box: Box) => ({
    verdicts: await judgeThose(box, false),
    heldOut: hidden.size > 0 ? await judgeThose(box, true) : undefined,
    cpuMicros: stopwatch.longEnough(),
  });
  return grader.pool.withBox(boxRequest, judgeBoth, (record) => passedVisible(record) && passedHeldOut(record));
}

async function score(workerContext: WorkerContext, grader: Grader, grading: Grading): Promise<StepRecords["score"]> {
  const { run, at, program, boxRequest, candidate } = grading;
  const { records, manifest } = run;
  const test = await records.step(at, "test");
  if (test && !passedHeldOut(test)) return { unscored: "It failed a held-out vector.", findings: [] };
  const tested = test && { test, check: await checkOf(grading), binary: () => loadOrCompileBinary(grader, grading) };
  const programHash = modelAndProgram(manifest, at).info.hash ?? "";
  const scoring = { grader, records, settings: manifest.settings, program, programHash, boxRequest, candidate, tested };
  return measurePass(scoring, (error) => wouldGiveUp(workerContext, error));
}

async function checkOf({ run, at, program }: Grading): Promise<CheckRecord> {
  const check = await run.records.check(modelAndProgram(run.manifest, at).info.hash);
  if (!check) throw new Error(`The check of ${program.name} is missing from the store.`);
  return check;
}

async function loadOrCompileBinary({ pool }: Grader, { run, at, boxRequest, candidate }: Grading): Promise<Buffer> {
  const built = await run.records.step(at, "build");
  const stored = built?.outcome === "built" && (await run.records.artifact(at, built.artifact));
  if (stored) return stored;
  const compiled = await pool.withBox(boxRequest, (await candidate()).compile, ({ ok }) => ok);
  if (!compiled.ok) throw new Error(`Code that built before does not build now: ${compiled.errors}`);
  return compiled.binary;
}
