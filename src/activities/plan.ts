/** Lists the work that a run has left, a page at a time. */
import { attemptLimit, callsModel, getSkipReason, listTrialsOfModel, modelAndProgram } from "../domain/manifest.ts";
import { type RunRef, trialId, type TrialKey, type TrialRef } from "../domain/refs.ts";
import { isFinished } from "../domain/result.ts";
import { readStoredResult } from "../store/results.ts";
import type { OpenRun } from "./open-runs.ts";

/** A history ends at 51,200 events, and a trial or a check adds up to 14 to its page's. */
const PAGE_SIZE = 1000;

export type PlannedTrial = Omit<TrialRef, "run">;

export interface TrialPage {
  trials: PlannedTrial[];
  /** Where the next page starts, unless this is the last. */
  next?: number;
}

/** The trials of one model that have work left, from a place in its list. Those that were in error come last. */
export async function plan(
  run: OpenRun,
  { model, from }: { run: RunRef; model: number; from: number },
): Promise<TrialPage> {
  const places = new Map((await run.records.retryOrder()).map((id, place) => [id, place]));
  const getPlace = (key: TrialKey) => places.get(trialId(key)) ?? -1;
  const all = listTrialsOfModel(run.manifest, model);
  all.sort((a, b) => getPlace(a) - getPlace(b));
  return fillPage(run, all, from, (key) => planIfUnfinished(run, key, places.has(trialId(key))));
}

async function planIfUnfinished(run: OpenRun, key: TrialKey, wasInError: boolean): Promise<PlannedTrial[]> {
  const { records, manifest } = run;
  const result = await readStoredResult(records, manifest, key);
  if (result && isFinished(result)) return [];
  const { model, info } = modelAndProgram(manifest, key);
  const check = await records.checkIfReadable(info.hash);
  const { skipTests } = manifest.settings;
  const round = result?.round ?? 1;
  const checked = skipTests || (check !== undefined && check.broken === undefined);
  const repliesAtError = wasInError ? result?.attempts : undefined;
  // A regrade reads what the agent left, like any recorded reply.
  const byAgent = model.kind === "agent" && callsModel(manifest, model) ? true : undefined;
  return [{ ...key, round, maxAttempts: attemptLimit(manifest, round), skipTests, checked, repliesAtError, byAgent }];
}

/** One trial of each program that has yet to be checked, from a place in the list of programs. */
export function planChecks(run: OpenRun, { from }: { run: RunRef; from: number }): Promise<TrialPage> {
  const programs = run.manifest.settings.skipTests ? [] : [...run.manifest.programs.keys()];
  return fillPage(run, programs, from, (program) => planIfUnchecked(run, program));
}

async function planIfUnchecked({ manifest, records }: OpenRun, program: number): Promise<PlannedTrial[]> {
  const samples = Array.from({ length: manifest.settings.samples }, (_, index) => index + 1);
  const keys = manifest.models.flatMap((_, model) => samples.map((sample) => ({ model, program, sample })));
  const key = keys.find((each) => getSkipReason(manifest, each) === undefined);
  if (!key || (await records.checkIfReadable(manifest.programs[program]?.hash))) return [];
  return [{ ...key, round: 1, maxAttempts: attemptLimit(manifest, 1), skipTests: false, checked: false }];
}

/** The first page of the trials that the list gives from a place in it. */
async function fillPage<T>(
  { records }: OpenRun,
  all: T[],
  from: number,
  findTrials: (each: T) => Promise<PlannedTrial[]>,
): Promise<TrialPage> {
  const trials: PlannedTrial[] = [];
  let next = from;
  while (next < all.length) {
    for (const found of await records.throttled.map(all.slice(next, next + PAGE_SIZE), findTrials)) {
      trials.push(...found.map((trial) => ({ ...trial, place: next })));
      next++;
      if (trials.length >= PAGE_SIZE && next < all.length) return { trials, next };
    }
  }
  return { trials };
}
