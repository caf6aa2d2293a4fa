import type { Options } from "../config/options.ts";
import { runLimitsOf } from "./draft.ts";
import type { Run } from "./run.ts";

/** A stored run under today's limits and prices, where any are given. They change no verdict. */
export function withLimits(run: Run, options: Options): Run {
  const models = run.manifest.models.map((model) => {
    const own = options.named[model.name];
    return {
      ...model,
      price: own?.price ?? model.price,
      requestsPerMinute: own?.requestsPerMinute ?? options.requestsPerMinute ?? model.requestsPerMinute,
      concurrency: own?.concurrency ?? (options.concurrency === undefined ? model.concurrency : undefined),
    };
  });
  return { ...run, manifest: { ...run.manifest, models, pace: runLimitsOf(options, run.manifest.pace) } };
}
