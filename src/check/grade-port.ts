/** A run of one trial, whose steps are called directly: there is no reply to keep, so no Temporal. */
import { randomUUID } from "node:crypto";
import { loadAttempt } from "../activities/attempt-to-grade.ts";
import { check } from "../activities/check.ts";
import { build, scoreAtOnce, test } from "../activities/grade.ts";
import { OpenRun } from "../activities/open-runs.ts";
import { GRADER_RULES } from "../domain/conditions.ts";
import { UsageError } from "../domain/fault.ts";
import { FORMAT_VERSION, type Manifest } from "../domain/manifest.ts";
import type { NewInputs } from "../domain/measures/schemas.ts";
import { deriveResult } from "../domain/outcome.ts";
import { describeAcceptedDifferences, type VectorProgram } from "../domain/program.ts";
import { type Attempt, type CheckRecord, projectReply } from "../domain/records.ts";
import { type AttemptRef, WORKFLOWS_VERSION } from "../domain/refs.ts";
import type { TranslationResult } from "../domain/result.ts";
import type { Settings } from "../domain/settings.ts";
import type { Vector } from "../domain/vector.ts";
import type { Grader } from "../grading/grader.ts";
import { scoreSafety } from "../grading/metrics/safety.ts";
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
  /** Makes the new inputs, in place of the seeded ones. It is given the vectors that count. */
  findInputs?: (own: Vector[]) => Promise<NewInputs>;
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
  const hash = fingerprint(program);
  const [manifest, records] = [describeRun(trial, hash), new RunRecords(new FolderStore(folder))];
  const run = { folder, records, manifest };
  const open = new OpenRun(manifest, records, randomUUID());
  const ref = {
    id: manifest.id,
    name: manifest.name,
    location: folder,
    launch: open.launch,
    version: WORKFLOWS_VERSION,
    queue: "",
  };
  const at = { ...KEY, run: ref, round: 1, attempt: 1, maxAttempts: 1, skipTests: false, checked: false };
  await storeContents(run, { snapshots: [{ hash, load: () => Promise.resolve(program) }], recorded: [] });
  await records.putStep(at, "reply", { ...projectReply(port.files), port: port.build });

  await check(grader, open, at);
  const checked = await records.check(hash);
  if (!checked || checked.broken) throw new UsageError(`${program.name} cannot be tested. ${checked?.broken}`);
  grader.notify(`${trial.name}: building`);
  const building = build(grader, open, at, grader.stopping);
  const unwanted = new AbortController();
  const measuring = beginMeasuring(grader, open, at, AbortSignal.any([grader.stopping, unwanted.signal]));
  try {
    if ((await building).ok) {
      grader.notify(`${trial.name}: testing and measuring`);
      const { ok } = await test(grader, open, at, grader.stopping);
      await measuring;
      if (trial.findInputs) {
        const own = program.vectors.filter(({ name }) => checked.counted.includes(name));
        await records.putNewInputs(hash, ok ? await trial.findInputs(own) : NO_NEW_INPUTS);
      }
      await scoreAtOnce(grader, open, at, grader.stopping);
    }
  } finally {
    unwanted.abort();
    await measuring;
  }
  grader.stopping.throwIfAborted();

  const attempts = await records.attempts(at);
  const [attempt] = attempts;
  if (!attempt) throw new Error(`The port's records are missing from ${folder}.`);
  const result = deriveResult(manifest, KEY, { attempts, check: checked, round: 1, progress: "ended" });
  await records.putResult(KEY, result);
  return { run, result, check: checked, attempt, newInputs: (await records.newInputs(hash))?.vectors ?? [] };
}

/** The builder keeps the compiler's answers, and so its failures, for the step `score`. */
async function beginMeasuring(grader: Grader, run: OpenRun, at: AttemptRef, signal: AbortSignal): Promise<void> {
  const attempt = loadAttempt(grader, run, at, "build", signal);
  await Promise.allSettled([attempt.then(scoreSafety), attempt.then(({ lint }) => lint())]);
}

export const NO_NEW_INPUTS: NewInputs = { vectors: [], lacking: "no new input was asked for" };

function describeRun({ program, name, settings }: PortTrial, hash: string): Manifest {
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
