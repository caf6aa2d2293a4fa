/** The steps of a trial of one attempt, called directly and not through Temporal. */
import { randomUUID } from "node:crypto";
import type { Manifest } from "../domain/manifest.ts";
import { type AttemptRef, WORKFLOWS_VERSION } from "../domain/refs.ts";
import type { Grader } from "../grading/grader.ts";
import type { RunRecords } from "../store/run-records.ts";
import { check } from "./check.ts";
import { build, test } from "./grade.ts";
import { OpenRun } from "./open-runs.ts";

export function openDirectly({
  manifest,
  records,
  folder,
}: {
  manifest: Manifest;
  records: RunRecords;
  folder: string;
}) {
  const open = new OpenRun(manifest, records, randomUUID());
  const { id, name } = manifest;
  const run = { id, name, location: folder, launch: open.launch, version: WORKFLOWS_VERSION, queue: "" };
  const onlyAttempt = { run, round: 1, attempt: 1, maxAttempts: 1, skipTests: false, checked: false };
  return { open, attemptOf: (key: Pick<AttemptRef, "model" | "program" | "sample">) => ({ ...key, ...onlyAttempt }) };
}

/** The steps that differ from caller to caller. */
interface OwnSteps {
  /** Stores the reply. */
  translate(): Promise<{ hasCode: boolean }>;
  onBuilt?(): void;
  score(passed: boolean): Promise<unknown>;
}

export async function gradeDirectly(grader: Grader, run: OpenRun, at: AttemptRef, own: OwnSteps): Promise<void> {
  if (!(await check(grader, run, at)).ok) return;
  if (!(await own.translate()).hasCode) return;
  if (!(await build(grader, run, at, grader.stopping)).ok) return;
  own.onBuilt?.();
  const { ok } = await test(grader, run, at, grader.stopping);
  await own.score(ok);
}
