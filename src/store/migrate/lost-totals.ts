import { callsModel, getSkipReason, listTrialsOfModel, type Manifest } from "../../domain/manifest.ts";
import { trialId } from "../../domain/refs.ts";
import type { LostCall } from "../spend-records.ts";
import type { Store } from "../store.ts";

const FOLDER = "records/spend/lost";

/**
 * Before format 5, each worker kept one sum for all its lost calls, whatever their trials and models. Each sum is
 * shared evenly among the models that are called, as one call of each model's first trial.
 */
export async function readEarlierLostTotals(store: Store, manifest: Manifest): Promise<LostCall[]> {
  const totals = await Promise.all((await store.list(FOLDER)).map((name) => store.get(`${FOLDER}/${name}`)));
  if (totals.length === 0) return [];
  const firstTrials = manifest.models.flatMap((model, index) => {
    const trials = callsModel(manifest, model) ? listTrialsOfModel(manifest, index) : [];
    return trials.find((key) => getSkipReason(manifest, key) === undefined) ?? [];
  });
  return totals
    .map((total) => Number(total?.toString()))
    .filter((usd) => usd > 0)
    .flatMap((usd) => firstTrials.map((key) => ({ trial: trialId(key), usd: usd / firstTrials.length })));
}
