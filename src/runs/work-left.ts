import { skipReasonOf, trialsOfModel } from "../domain/manifest.ts";
import type { Model } from "../domain/calls/model.ts";
import { trialId } from "../domain/refs.ts";
import { isFinished } from "../domain/result.ts";
import { storedResult } from "../store/results.ts";
import type { Run } from "./run.ts";

/**
 * The models that have an unfinished trial, or a pass to measure again. One listing says so, unless every trial of a
 * model has a result.
 */
export async function modelsWithWorkLeft({ records, manifest }: Run): Promise<Model[]> {
  const concluded = await records.concluded();
  const models: Model[] = [];
  for (const [index, model] of manifest.models.entries()) {
    const keys = trialsOfModel(manifest, index).filter((key) => skipReasonOf(manifest, key) === undefined);
    let hasWorkLeft = keys.some((key) => !concluded.has(trialId(key)));
    await records.throttled.map(hasWorkLeft ? [] : keys, async (key) => {
      if (hasWorkLeft) return;
      const result = await storedResult(records, manifest, key);
      if (!result || !isFinished(result) || result.measuring_failed) hasWorkLeft = true;
    });
    if (hasWorkLeft) models.push(model);
  }
  return models;
}
