import { getHeapStatistics } from "node:v8";
import { UsageError } from "../domain/fault.ts";
import { groupBy } from "../domain/lists.ts";
import { canRetry, countTrials, listTrials, type Manifest, modelAndProgram } from "../domain/manifest.ts";
import { behavesRung } from "../domain/measures/port.ts";
import { deriveResult, sumUsd } from "../domain/outcome.ts";
import type { Attempt } from "../domain/records.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { isFinished, isJudged, type TranslationResult } from "../domain/result.ts";
import { needsProgram, withSubmissions } from "../domain/submission.ts";
import { AgentRecords } from "./agent-records.ts";
import { readLostCalls } from "./lost-calls.ts";
import type { RunRecords } from "./run-records.ts";

/** A trial's place in its run, with its result so far. */
export interface Trial {
  key: TrialKey;
  result: TranslationResult;
}

/** What a trial takes of the heap while it is reported, with room for long compiler errors and for the collector. */
const BYTES_PER_TRIAL = 5000;

/** Every result is held in memory. Past this limit Node would work for minutes and then die with no word of why. */
export function requireRoomForTrials(trials: number, heapBytes = getHeapStatistics().heap_size_limit): void {
  const limit = Math.floor(heapBytes / BYTES_PER_TRIAL);
  if (trials <= limit) return;
  const neededMib = Math.ceil((trials * BYTES_PER_TRIAL) / 2 ** 20);
  throw new UsageError(
    `${trials} trials are too many: Node's heap of ${Math.round(heapBytes / 2 ** 20)} MiB holds ${limit}. ` +
      `Take fewer, or raise the limit with NODE_OPTIONS=--max-old-space-size=${neededMib}`,
  );
}

/**
 * Every trial of a run, or `only` some. One that is not finished is totalled from its replies, so nothing paid for is
 * left out.
 */
export async function readTrials(records: RunRecords, manifest: Manifest, only?: TrialKey[]): Promise<Trial[]> {
  requireRoomForTrials(only?.length ?? countTrials(manifest));
  const keys = only ?? listTrials(manifest);
  // Listing saves asking for each record that is not there, but takes as long for a few trials as for all.
  const chosen = only && new Set(only.map(trialId));
  const [concluded, begun] = chosen ? [chosen, chosen] : await Promise.all([records.concluded(), records.begun()]);
  const programs = new Set(keys.map(({ program }) => program));
  const trivial = await records.throttled.map(manifest.programs, async ({ hash }, index) => {
    return programs.has(index) ? (await records.checkIfReadable(hash))?.trivial : undefined;
  });
  const totalSoFar = async (key: TrialKey, stored: TranslationResult | undefined) => {
    const attempts = begun.has(trialId(key)) ? await records.attempts(key) : [];
    const progress = stored?.error === undefined ? "unfinished" : { cause: "error" as const, message: stored.error };
    const openCalls = await readOpenCalls(records, manifest, key, attempts);
    const setAside = stored && begun.has(trialId(key)) ? await records.repliesSetAside(key) : [];
    return deriveResult(manifest, key, { round: stored?.round ?? 1, attempts, openCalls, setAside, progress });
  };
  const trials = await records.throttled.map(keys, async (key) => {
    const stored = concluded.has(trialId(key)) ? await readStoredResult(records, manifest, key) : undefined;
    const isFinal = stored !== undefined && isFinished(stored);
    const result = isFinal ? stored : await totalSoFar(key, stored);
    result.trivial = stored?.trivial ?? trivial[key.program];
    if (isFinal) bringUpToDate(result, manifest);
    return { key, result };
  });
  await addLostCalls(records, manifest, trials);
  return trials;
}

/** They are in no stored result, since a worker that was given up for dead may add one after the trial has ended. */
async function addLostCalls(records: RunRecords, manifest: Manifest, trials: Trial[]): Promise<void> {
  const finished = new Set(trials.filter(({ result }) => isFinished(result)).map(({ key }) => trialId(key)));
  const lost = await readLostCalls(records, manifest, (trial) => finished.has(trial));
  const byTrial = groupBy(lost, ({ trial }) => trial);
  for (const { key, result } of trials) {
    const costs = byTrial.get(trialId(key))?.map(({ usd }) => usd);
    if (costs || result.lost_calls)
      Object.assign(result, { lost_calls: costs?.length, lost_cost_usd: costs && sumUsd(costs) });
  }
}

/** Opening a round is many writes. A failure that a kill left behind in an earlier round is pending in the next. */
export async function readStoredResult(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const result = await records.result(key);
  // Without a record of the earlier rounds it is not known which failures were to be retried, so all stand.
  const isLeftBehind = result && manifest.earlierAttemptLimits !== undefined && result.round < manifest.rounds;
  return isLeftBehind && canRetry(manifest, key, result)
    ? { ...result, status: "pending" as const, round: result.round + 1 }
    : result;
}

/** A verdict stands as it was stored. What is only derived from it follows today's definitions. */
function bringUpToDate(result: TranslationResult, { settings, earlierLimits }: Manifest): void {
  if (result.ladder) result.ladder.behaves = behavesRung(result, settings);
  // It was stored before the limits first changed, or it would name its own.
  if (earlierLimits && isJudged(result)) result.limits ??= earlierLimits[0];
}

/** A damaged call fails its own trial when the agent starts again, and must not keep the run from being read. */
export async function readOpenCalls(records: RunRecords, manifest: Manifest, key: TrialKey, ended: Attempt[]) {
  if (modelAndProgram(manifest, key).model.kind !== "agent") return [];
  return new AgentRecords(records.store).answersOfTrial(key, ended).catch(() => []);
}

/** A trial's attempts, each with what it handed in. */
export async function readAttempts(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const { model, info } = modelAndProgram(manifest, key);
  const attempts = await records.attempts(key);
  const task = attempts.length > 0 && needsProgram(model, info.type) ? await records.program(info.hash) : info;
  return withSubmissions(attempts, model, task);
}
