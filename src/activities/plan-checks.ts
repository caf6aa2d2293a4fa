import { skipReasonOf } from "../domain/manifest.ts";
import type { RunRef } from "../domain/refs.ts";
import { attemptLimit } from "../domain/rounds.ts";
import type { OpenRun } from "./open-runs.ts";
import { type Page, pageOf } from "./page.ts";

/** A history ends at 51,200 events, and a check adds about six to it. */
const PAGE_SIZE = 1000;

/** One trial of each program that has yet to be checked, from a place in the list of programs. */
export function planChecks(run: OpenRun, { from }: { run: RunRef; from: number }): Promise<Page> {
  const programs = run.manifest.settings.skipTests ? [] : [...run.manifest.programs.keys()];
  return pageOf(run, programs, from, PAGE_SIZE, (program) => unchecked(run, program));
}

async function unchecked(run: OpenRun, program: number): Promise<Page["trials"]> {
  const { manifest } = run;
  const samples = Array.from({ length: manifest.settings.samples }, (_, index) => index + 1);
  const keys = manifest.models.flatMap((_, model) => samples.map((sample) => ({ model, program, sample })));
  const key = keys.find((each) => skipReasonOf(manifest, each) === undefined);
  if (!key || (await run.checkIfReadable(key))) return [];
  return [{ ...key, round: 1, maxAttempts: attemptLimit(manifest, 1), skipTests: false, checked: false }];
}
