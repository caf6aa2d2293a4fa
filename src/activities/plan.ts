import { modelAndProgram, trialsOfModel } from "../domain/manifest.ts";
import { type RunRef, trialId, type TrialKey } from "../domain/refs.ts";
import { isFinished } from "../domain/result.ts";
import { attemptLimit } from "../domain/rounds.ts";
import { storedResult } from "../store/results.ts";
import type { OpenRun } from "./open-runs.ts";
import { type Page, pageOf } from "./page.ts";

/** A history ends at 51,200 events, and a trial adds from six to about 120 to its page's. */
const PAGE_SIZE = 250;

/** The trials of one model that have work left, from a place in its list. Those that were in error come last. */
export async function plan(run: OpenRun, { model, from }: { run: RunRef; model: number; from: number }): Promise<Page> {
  const places = new Map((await run.records.retryOrder()).map((id, place) => [id, place]));
  const placeOf = (key: TrialKey) => places.get(trialId(key)) ?? -1;
  const all = trialsOfModel(run.manifest, model);
  if (places.size > 0) all.sort((a, b) => placeOf(a) - placeOf(b));
  return pageOf(run, all, from, PAGE_SIZE, (key) => unfinished(run, key, places.has(trialId(key))));
}

async function unfinished(run: OpenRun, key: TrialKey, wasInError: boolean): Promise<Page["trials"]> {
  const { records, manifest } = run;
  const result = await storedResult(records, manifest, key);
  if (result && isFinished(result)) return [];
  const check = await run.checkIfReadable(key);
  const { skipTests } = manifest.settings;
  const round = result?.round ?? 1;
  const checked = skipTests || (check !== undefined && check.broken === undefined);
  const repliesAtError = wasInError ? result?.attempts : undefined;
  // A regrade reads what the agent left, like any recorded reply.
  const byAgent = modelAndProgram(manifest, key).model.kind === "agent" && !manifest.regradeOf ? true : undefined;
  return [{ ...key, round, maxAttempts: attemptLimit(manifest, round), skipTests, checked, repliesAtError, byAgent }];
}
