import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { budgetedCost } from "../../activities/translate/buyer.ts";
import { partiesOf } from "../../domain/manifest.ts";
import type { RunRef } from "../../domain/refs.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { Ledger } from "../../store/ledger.ts";
import { readTrials, type Trial } from "../../store/results.ts";
import type { Run } from "./run.ts";

export function refOf({ manifest: { id, name }, records }: Run, queue: string): RunRef {
  return { id, name, location: records.store.location, launch: randomUUID().slice(0, 8), queue };
}

/** Absent from a launch until the run's files are written, so a run that died in between is not taken for complete. */
export const reportFileOf = ({ folder }: Run): string => join(folder, "report.md");

/** Brings the store up to date for a new workflow, and returns the results so far. */
export async function readyForLaunch(run: Run, ref: RunRef): Promise<TranslationResult[]> {
  const { records, manifest } = run;
  const trials = await readTrials(records, manifest);
  const inError = trials.filter(({ result }) => result.status === "error");
  await records.inTurn.map(inError, (trial) => {
    trial.result = { ...trial.result, status: "pending", error: undefined };
    return records.putResult(trial.key, trial.result);
  });
  await records.putManifest(manifest);
  await rm(reportFileOf(run), { force: true });
  if (manifest.pace.maxCost !== undefined) {
    const costs = await records.inTurn.map(trials, (trial) => spentOn(run, trial));
    await new Ledger(records.store, ref.launch).add(costs.reduce((sum, cost) => sum + cost, 0));
  }
  return trials.map(({ result }) => result);
}

async function spentOn({ records, manifest }: Run, { key, result }: Trial): Promise<number> {
  if (result.cost_usd !== null) return result.cost_usd;
  const { model } = partiesOf(manifest, key);
  const costs = await Promise.all((await records.attempts(key)).map(({ reply }) => budgetedCost(model, reply)));
  return costs.reduce((sum, cost) => sum + cost, 0);
}
