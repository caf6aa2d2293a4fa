import { type Manifest, modelAndProgram, trialsOf } from "../domain/manifest.ts";
import { behavesRung } from "../domain/measures/rungs.ts";
import { type Evidence, resultOf } from "../domain/outcome.ts";
import type { Attempt } from "../domain/records.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { isFinished, isJudged, type TranslationResult } from "../domain/result.ts";
import { canRetry } from "../domain/rounds.ts";
import { needsProgram, withSubmissions } from "../domain/submission.ts";
import { AgentRecords } from "./agent-records.ts";
import { mapBounded } from "./map-bounded.ts";
import { ResultTable } from "./packed/result-table.ts";
import type { RunRecords } from "./run-records.ts";

/** A trial's place in its run, with its result so far. */
export interface Trial {
  key: TrialKey;
  result: TranslationResult;
}

/** Below this many trials, packing saves no memory worth having. */
const PACK_ABOVE = 10_000;

/** Like `readTrials`, for a caller that only reads fields. `ResultTable.pack` says what a packed result is. */
export function readPackedTrials(records: RunRecords, manifest: Manifest, packAbove = PACK_ABOVE): Promise<Trial[]> {
  const count = manifest.models.length * manifest.programs.length * manifest.settings.samples;
  return readTrials(records, manifest, count > packAbove ? new ResultTable(count) : undefined);
}

/** Every trial of a run. One that is not finished is totalled from its replies, so nothing paid for is left out. */
export async function readTrials(records: RunRecords, manifest: Manifest, table?: ResultTable): Promise<Trial[]> {
  const keys = trialsOf(manifest);
  const flagsOf = (ids: Set<string>) => keys.map((key) => ids.has(trialId(key)));
  const concluded = await records.concluded().then(flagsOf);
  let begun: Promise<boolean[]> | undefined;
  const trivials = new Map<number, Promise<boolean | undefined>>();
  const isTrivial = (key: TrialKey) => {
    // A damaged check fails its own program's trials, and must not keep the whole run from being read.
    const read = () => records.check(modelAndProgram(manifest, key).info.hash).catch(() => undefined);
    if (!trivials.has(key.program))
      trivials.set(
        key.program,
        read().then((check) => check?.trivial),
      );
    return trivials.get(key.program);
  };
  const unfinished = async (key: TrialKey, index: number, stored: TranslationResult | undefined) => {
    begun ??= records.begun().then(flagsOf);
    const attempts = (await begun)[index] ? await records.attempts(key) : [];
    const progress = stored?.error === undefined ? "unfinished" : { cause: "error" as const, message: stored.error };
    const openCalls = await openCallsOf(records, manifest, key, attempts);
    return resultOf(manifest, key, { round: stored?.round ?? 1, attempts, openCalls, progress });
  };
  return mapBounded(keys, async (key, index) => {
    const stored = concluded[index] ? await storedResult(records, manifest, key) : undefined;
    const isFinal = stored !== undefined && isFinished(stored);
    const result = isFinal ? stored : await unfinished(key, index, stored);
    result.trivial = stored?.trivial ?? (await isTrivial(key));
    if (isFinal) bringUpToDate(result, manifest);
    return { key, result: table ? table.pack(index, result) : result };
  });
}

/** Opening a round is many writes. A failure that a kill left behind in an earlier round is pending in the next. */
export async function storedResult(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const result = await records.result(key);
  // Rounds that an earlier release opened left some failures behind on purpose, and those verdicts stand.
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

export async function evidenceOf(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const [attempts, check] = await Promise.all([
    records.attempts(key),
    records.check(modelAndProgram(manifest, key).info.hash),
  ]);
  const openCalls = await openCallsOf(records, manifest, key, attempts);
  return { attempts, check, openCalls } satisfies Partial<Evidence>;
}

/** A damaged call fails its own trial when the agent starts again, and must not keep the run from being read. */
async function openCallsOf(records: RunRecords, manifest: Manifest, key: TrialKey, ended: Attempt[]) {
  if (modelAndProgram(manifest, key).model.kind !== "agent") return [];
  return new AgentRecords(records).answersOfTrial(key, ended).catch(() => []);
}

/** A trial's attempts, each with what it handed in. */
export async function readAttempts(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const { model, info } = modelAndProgram(manifest, key);
  const attempts = await records.attempts(key);
  const task = attempts.length > 0 && needsProgram(model, info.type) ? await records.program(info.hash) : info;
  return withSubmissions(attempts, model, task);
}
