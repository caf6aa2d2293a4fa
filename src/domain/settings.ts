import { z } from "zod";

/** What one sandbox may use. */
export const Caps = z.object({
  memoryMb: z.number().int().min(256).default(2048),
  diskMb: z.number().int().min(64).default(512),
  processes: z.number().int().min(32).default(256),
  /** For each stream of one vector; raised for a vector that expects more. */
  outputMb: z.number().positive().default(8),
  buildTimeoutSecs: z.number().positive().default(300),
});
export type Caps = z.infer<typeof Caps>;

/** A name goes into a script. To apt, a `-` at the end means to remove. */
export const DEBIAN_PACKAGE = /^[a-z0-9][a-z0-9+.-]*[a-z0-9+]$/;

/** The settings that decide a run's results. Two runs of the same programs and models are alike when these are. */
export const Settings = z.object({
  maxAttempts: z.number().int().positive(),
  /** Absent for no limit. */
  maxLines: z.number().int().positive().optional(),
  skipTests: z.boolean(),
  samples: z.number().int().positive(),
  testTimeoutSecs: z.number().positive().optional(),
  holdout: z.number().min(0).max(1).default(0),
  differential: z.number().int().nonnegative().default(0),
  caps: Caps,
  /** A translation is a Cargo project of any number of files. */
  project: z.boolean().default(false),
  /** What a project may depend on beside libc, as typed (`regex`, `rand@0.8`) and sorted. Absent for none. */
  crates: z.array(z.string()).optional(),
  /** Unsafe code outside the C boundary is forbidden. */
  safeOnly: z.boolean().default(false),
  /** Debian's, added to the sandbox. Sorted, and absent for none. */
  packages: z.array(z.string()).optional(),
});
export type Settings = z.infer<typeof Settings>;

/** The settings that bound a build and a vector, as a report gives them. */
export const GradingLimits = z.object({
  test_timeout_secs: z.number().nullable().describe("Null for the defaults."),
  caps: z.record(z.string(), z.number()).describe("By their names in bench.toml."),
});
export type GradingLimits = z.infer<typeof GradingLimits>;

export function getGradingLimits({ testTimeoutSecs, caps }: Settings): GradingLimits {
  return {
    test_timeout_secs: testTimeoutSecs ?? null,
    caps: {
      memory_mb: caps.memoryMb,
      disk_mb: caps.diskMb,
      processes: caps.processes,
      output_mb: caps.outputMb,
      build_timeout_secs: caps.buildTimeoutSecs,
    },
  };
}

export const SandboxKind = z.enum(["docker", "host"]);
export type SandboxKind = z.infer<typeof SandboxKind>;

/** The figure that comes first in the ranking. */
export const RankBy = z.enum(["port", "verified", "pass"]);
export type RankBy = z.infer<typeof RankBy>;

/** The settings that change no verdict: where, how fast and how far a run goes, and its ranking. A resume may change them. */
export const RunLimits = z.object({
  concurrency: z.number().int().positive(),
  maxCost: z.number().nonnegative().optional(),
  sandbox: SandboxKind.optional(),
  rankBy: RankBy.optional(),
});
export type RunLimits = z.infer<typeof RunLimits>;
