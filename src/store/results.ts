import { type Manifest, modelAndProgram, trialsOf } from "../domain/manifest.ts";
import { behavesRung } from "../domain/measures/rungs.ts";
import { type Evidence, resultOf } from "../domain/outcome.ts";
import type { Attempt, CheckRecord } from "../domain/records.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { isFinished, isJudged, type TranslationResult } from "../domain/result.ts";
import { canRetry } from "../domain/rounds.ts";
import { needsProgram, withSubmissions } from "../domain/submission.ts";
import { AgentRecords } from "./agent-records.ts";
import type { RunRecords } from "./run-records.ts";

/** A trial's place in its run, with its result so far. */
export interface Trial {
  key: TrialKey;
  result: TranslationResult;
}

/** Every trial of a run. One that is not finished is totalled from its replies, so nothing paid for is left out. */
export async function readTrials(records: RunRecords, manifest: Manifest): Promise<Trial[]> {
  const [concluded, begun] = await Promise.all([records.concluded(), records.begun()]);
  const checks = new Map<number, Promise<CheckRecord | undefined>>();
  const checkOf = (key: TrialKey) => {
    // A damaged check fails its own program's trials, and must not keep the whole run from being read.
    const read = () => records.check(modelAndProgram(manifest, key).info.hash).catch(() => undefined);
    if (!checks.has(key.program)) checks.set(key.program, read());
    return checks.get(key.program);
  };
  const read = async (key: TrialKey): Promise<Trial> => {
    const stored = concluded.has(trialId(key)) ? await storedResult(records, manifest, key) : undefined;
    const trivial = stored?.trivial ?? (await checkOf(key))?.trivial;
    if (stored && isFinished(stored)) return { key, result: upToDate({ ...stored, trivial }, manifest) };
    const attempts = begun.has(trialId(key)) ? await records.attempts(key) : [];
    const progress = stored?.error === undefined ? "unfinished" : { cause: "error" as const, message: stored.error };
    const openCalls = await openCallsOf(records, manifest, key, attempts);
    const result = resultOf(manifest, key, { round: stored?.round ?? 1, attempts, openCalls, progress });
    return { key, result: { ...result, trivial } };
  };
  return records.throttled.map(trialsOf(manifest), read);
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
function upToDate(result: TranslationResult, { settings, earlierLimits }: Manifest): TranslationResult {
  if (result.ladder) result.ladder.behaves = behavesRung(result, settings);
  // It was stored before the limits first changed, or it would name its own.
  if (earlierLimits && isJudged(result)) result.limits ??= earlierLimits[0];
  return result;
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
  if (!modelAndProgram(manifest, key).model.agent) return [];
  return new AgentRecords(records).answersOfTrial(key, ended).catch(() => []);
}

/** A trial's attempts, each with what it handed in. */
export async function readAttempts(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const { model, info } = modelAndProgram(manifest, key);
  const attempts = await records.attempts(key);
  const task = attempts.length > 0 && needsProgram(model, info.type) ? await records.program(info.hash) : info;
  return withSubmissions(attempts, model, task);
}
