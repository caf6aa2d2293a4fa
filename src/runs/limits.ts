/** A run's limits change no verdict, so each launch may change them. */
import { modelTableName } from "../config/models.ts";
import type { LimitOptions } from "../config/options.ts";
import type { RunLimits } from "../domain/settings.ts";
import type { Run } from "./run.ts";
import { isHosted } from "../domain/calls/model.ts";

export function resolveRunLimits(options: LimitOptions, base: RunLimits = { concurrency: 8 }): RunLimits {
  return {
    concurrency: options.concurrency ?? base.concurrency,
    maxCost: options.maxCost ?? base.maxCost,
    sandbox: options.sandbox ?? base.sandbox,
    rankBy: options.rankBy ?? base.rankBy,
  };
}

/** A stored run under today's limits and prices, where any are given. They change no verdict. */
export function withLimits(run: Run, options: LimitOptions): Run {
  const models = run.manifest.models.map((model) => {
    const own = options.named[modelTableName(model, options)];
    return {
      ...model,
      price: own?.price ?? model.price,
      ...(isHosted(model) && { promptCache: own?.promptCache ?? model.promptCache }),
      requestsPerMinute: own?.requestsPerMinute ?? options.requestsPerMinute ?? model.requestsPerMinute,
      concurrency: own?.concurrency ?? (options.concurrency === undefined ? model.concurrency : undefined),
    };
  });
  return { ...run, manifest: { ...run.manifest, models, pace: resolveRunLimits(options, run.manifest.pace) } };
}
