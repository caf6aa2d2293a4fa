/**
 * The flags that decide a run's results, and how they become its stored `Settings`. A new one is added here, to
 * `Settings` in domain/settings.ts, and to `TRIAL_FLAGS` in client/cli/flags.ts.
 */
import { z } from "zod";
import { MOST_NEW_INPUTS } from "../domain/measures/schemas.ts";
import { Caps, type Settings } from "../domain/settings.ts";
import { count, crateSpecs, numberIn, packageNames, regex, seconds, yesOrNo } from "./values.ts";

export const TrialFlags = z.object({
  maxRetries: count(100).optional(),
  samples: count(10_000).optional(),
  match: regex.optional(),
  maxLines: count().optional(),
  fromC: yesOrNo,
  fromC2rust: yesOrNo,
  skipTests: yesOrNo,
  testTimeout: seconds.optional(),
  holdout: numberIn(0, 1, "must be a fraction from 0 to 1").optional(),
  differential: count(MOST_NEW_INPUTS, 0).optional(),
  project: yesOrNo.unwrap().optional(),
  crates: crateSpecs.optional(),
  safeOnly: yesOrNo.unwrap().optional(),
  packages: packageNames.optional(),
});
type TrialFlags = z.infer<typeof TrialFlags>;

/** Which programs are read, and from which of their sources. */
export type CorpusOptions = Pick<TrialFlags, "match" | "fromC" | "fromC2rust">;

/** What becomes a run's `Settings`. */
export interface SettingOptions extends Omit<TrialFlags, keyof CorpusOptions> {
  caps: Partial<Caps>;
}

export const DEFAULT_NEW_INPUTS = 5000;

const DEFAULTS: Settings = {
  maxAttempts: 5,
  maxLines: 2000,
  skipTests: false,
  samples: 1,
  holdout: 0,
  differential: DEFAULT_NEW_INPUTS,
  caps: Caps.parse({}),
  project: false,
  safeOnly: false,
};

/** What the options leave out is as in `base`: the defaults, or a stored run's own settings. */
export function toSettings(options: SettingOptions, base = DEFAULTS): Settings {
  const project = options.project === true || base.project;
  const defaultLines = project && base === DEFAULTS ? undefined : base.maxLines;
  const defaultInputs = options.skipTests && base === DEFAULTS ? 0 : base.differential;
  const crates = options.crates ?? base.crates ?? [];
  const packages = options.packages ?? base.packages ?? [];
  return {
    ...base,
    maxAttempts: options.maxRetries ?? base.maxAttempts,
    maxLines: options.maxLines ?? defaultLines,
    skipTests: options.skipTests || base.skipTests,
    samples: options.samples ?? base.samples,
    testTimeoutSecs: options.testTimeout ?? base.testTimeoutSecs,
    holdout: options.holdout ?? base.holdout,
    differential: options.differential ?? defaultInputs,
    caps: { ...base.caps, ...options.caps },
    project,
    safeOnly: options.safeOnly === true || base.safeOnly,
    ...(crates.length > 0 && { crates }),
    ...(packages.length > 0 && { packages }),
  };
}

/** `--retry-failed` cannot change these, or a run's old results and its new ones would mean different things. */
export const FIXED_SETTINGS = [
  "skipTests",
  "holdout",
  "differential",
  "samples",
  "project",
  "crates",
  "safeOnly",
  "packages",
] as const;
