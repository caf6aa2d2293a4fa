import { type Manifest, partiesOf, trialsOf } from "../domain/manifest.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { type Evidence, resultOf } from "../domain/outcome.ts";
import { isFinished, type TranslationResult } from "../domain/result.ts";
import type { RunRecords } from "./run-records.ts";

export interface Trial {
  key: TrialKey;
  result: TranslationResult;
}

/** Every trial of a run. One that is not finished is totalled from its replies, so nothing paid for is left out. */
export async function readTrials(records: RunRecords, manifest: Manifest): Promise<Trial[]> {
  const [concluded, begun] = await Promise.all([records.concluded(), records.begun()]);
  const read = async (key: TrialKey): Promise<Trial> => {
    const stored = concluded.has(trialId(key)) ? await records.result(key) : undefined;
    if (stored && isFinished(stored)) return { key, result: stored };
    const attempts = begun.has(trialId(key)) ? await records.attempts(key) : [];
    const progress = stored?.error === undefined ? "unfinished" : { cause: "error" as const, message: stored.error };
    return { key, result: resultOf(manifest, key, { round: stored?.round ?? 1, attempts, progress }) };
  };
  return records.inTurn.map(trialsOf(manifest), read);
}

export async function evidenceOf(records: RunRecords, manifest: Manifest, key: TrialKey) {
  const [attempts, check] = await Promise.all([
    records.attempts(key),
    records.check(partiesOf(manifest, key).info.hash),
  ]);
  return { attempts, check } satisfies Partial<Evidence>;
}
