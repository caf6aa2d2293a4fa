/** A run of one trial, whose steps are called directly: there is no reply to keep, so no Temporal. */
import { randomUUID } from "node:crypto";
import { loadAttempt } from "../activities/attempt-to-grade.ts";
import { gradeDirectly, openDirectly } from "../activities/direct-trial.ts";
import { scoreAtOnce } from "../activities/grade.ts";
import { GRADER_RULES } from "../domain/conditions.ts";
import { UsageError } from "../domain/fault.ts";
import { FORMAT_VERSION, type Manifest } from "../domain/manifest.ts";
import type { NewInputs } from "../domain/measures/schemas.ts";
import { deriveResult } from "../domain/outcome.ts";
import { describeAcceptedDifferences, type VectorProgram } from "../domain/program.ts";
import { type Attempt, type CheckRecord, projectReply } from "../domain/records.ts";
import type { TranslationResult } from "../domain/result.ts";
import type { Settings } from "../domain/settings.ts";
import type { Vector } from "../domain/vector.ts";
import { type AttemptToGrade, keepBox } from "../grading/attempt.ts";
import type { Grader } from "../grading/grader.ts";
import { scoreSafeShare } from "../grading/metrics/safety.ts";
import { withProgress } from "../host/progress.ts";
import { storeContents } from "../runs/create.ts";
import type { Run } from "../runs/run.ts";
import { FolderStore } from "../store/folder-store.ts";
import { fingerprint } from "../store/hash.ts";
import { RunRecords } from "../store/run-records.ts";
import type { Port } from "./read-port.ts";

export interface PortTrial {
  program: VectorProgram;
  port: Port;
  /** The port's name in the report. */
  name: string;
  settings: Settings;
  /** Whether clippy and rustfmt are run. The verdict and the screen have no use for them. */
  lints: boolean;
  /** Only the vectors go under the memory tools, no new input is tried, and nothing is timed. */
  onlyVectors?: boolean;
  searchSeconds?: number;
}

export interface GradedPort {
  run: Run;
  result: TranslationResult;
  check: CheckRecord;
  attempt: Attempt;
  newInputs: Vector[];
}

const KEY = { model: 0, program: 0, sample: 1 };

/** The run's records go into `folder`. */
export async function gradePort(grader: Grader, trial: PortTrial, folder: string): Promise<GradedPort> {
  const { program, port } = trial;
  // One trial needs few boxes, and to start and remove a spare one would only delay the end.
  grader.pool.startsAhead = false;
  const hash = fingerprint(program);
  const [manifest, records] = [describeRun(trial, hash), new RunRecords(new FolderStore(folder))];
  const run = { folder, records, manifest };
  const { open, attemptOf } = openDirectly(run);
  const at = attemptOf(KEY);
  await storeContents(run, { snapshots: [{ hash, load: () => Promise.resolve(program) }], recorded: [] });

  const unwanted = new AbortController();
  let measuring: Promise<unknown> | undefined;
  try {
    await gradeDirectly(grader, open, at, {
      async translate() {
        await records.putStep(at, "reply", { ...projectReply(port.files), port: port.build });
        grader.notify(`${trial.name}: building`);
        const signal = AbortSignal.any([grader.stopping, unwanted.signal]);
        const attempt = await loadAttempt(grader, open, at, "build", signal);
        // The box that is ready goes to the build.
        await attempt.withBox(() => Promise.resolve(), keepBox);
        // The step `score` meets any failure again.
        measuring = measureEarly(attempt, trial).catch(() => undefined);
        return { hasCode: true };
      },
      onBuilt: () => grader.notify(`${trial.name}: testing and measuring`),
      async score() {
        await measuring;
        if (trial.onlyVectors) await records.putNewInputs(hash, NO_NEW_INPUTS);
        await withProgress(grader.notify, trial.name, (progress) => {
          progress("trying new inputs, and measuring");
          return scoreAtOnce(trial)(grader, open, at, grader.stopping);
        });
      },
    });
  } finally {
    unwanted.abort();
    await measuring;
  }
  grader.stopping.throwIfAborted();
  const checked = await records.check(hash);
  if (!checked || checked.broken) throw new UsageError(`${program.name} cannot be tested. ${checked?.broken}`);

  const attempts = await records.attempts(at);
  const [attempt] = attempts;
  if (!attempt) throw new Error(`The port's records are missing from ${folder}.`);
  const result = deriveResult(manifest, KEY, { attempts, check: checked, round: 1, progress: "ended" });
  await records.putResult(KEY, result);
  return { run, result, check: checked, attempt, newInputs: (await records.newInputs(hash))?.vectors ?? [] };
}

/**
 * Begins measuring while the port still builds, in a box of its own, so that the build never waits for it. The builder
 * keeps the compiler's answers for the step `score`. A safe share that depends on new inputs cannot be finished yet.
 */
async function measureEarly(attempt: AttemptToGrade, { settings, lints }: PortTrial): Promise<void> {
  const { grader, signal } = attempt;
  const request = { caps: grader.caps, signal, owner: randomUUID() };
  attempt.withBox = (work, keep) => grader.pool.withBox(request, work, keep);
  await scoreSafeShare(attempt, settings.differential === 0);
  if (lints) await attempt.lint();
}

const NO_NEW_INPUTS: NewInputs = { vectors: [], lacking: "no new input was asked for" };

export function describeRun({ program, name, settings }: PortTrial, hash: string): Manifest {
  const { type, sourceType } = program;
  const acceptedDifferences = describeAcceptedDifferences(program);
  return {
    formatVersion: FORMAT_VERSION,
    id: randomUUID(),
    name: "check",
    createdAt: new Date().toISOString(),
    promptsHash: "",
    graderRules: GRADER_RULES,
    settings: { ...settings, maxAttempts: 1, samples: 1, holdout: 0, skipTests: false, project: false },
    differentialIsDefault: false,
    pace: { concurrency: 1 },
    models: [{ kind: "replay", provider: "replay", id: name, name }],
    programs: [{ name: program.name, collection: "", type, sourceType, hash, acceptedDifferences }],
    rounds: 1,
  };
}
