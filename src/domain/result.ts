import { z } from "zod";
import { StoppedBy } from "./agents/agent.ts";
import { Coverage, Differential, Ladder, Metrics, NotMeasured, Safety } from "./measures/schemas.ts";
import { Idiomaticity } from "./measures/idiomaticity.ts";
import { Speed, WorkloadFailure } from "./measures/speed.ts";
import { ProgramType, SourceType } from "./program.ts";
import { GradingLimits, SandboxKind } from "./settings.ts";

export const ProgramStatus = z.enum(["success", "failed", "skipped", "error", "pending"]);
export type ProgramStatus = z.infer<typeof ProgramStatus>;

export const FailureKind = z.enum([
  "no_code",
  "truncated",
  "refusal",
  "context_length",
  "timeout",
  "build",
  "tests",
  "holdout",
  "forbidden",
  "interface",
]);
export type FailureKind = z.infer<typeof FailureKind>;

export const EarlierVerdict = z.object({ status: ProgramStatus, failure_kind: FailureKind.optional() });

/** Present only where a provider's prompt cache was read or written. */
export const CacheUse = z.object({
  cached_tokens: z.number().int().optional().describe("The input tokens that were read from a prompt cache."),
  cache_write_tokens: z.number().int().optional().describe("The input tokens that were written to one."),
  cache_saving_usd: z
    .number()
    .nullable()
    .optional()
    .describe(
      "The cost with no cache, less `cost_usd`. Negative if writes were not repaid; null if rates are unknown.",
    ),
});
export type CacheUse = z.infer<typeof CacheUse>;

/** Where `cost_usd` may differ from the bill. A row always has the first two. */
export const CostDoubts = z.object({
  lost_calls: z.number().int().optional().describe("Calls that gave no reply but may be billed."),
  lost_cost_usd: z
    .number()
    .nullable()
    .optional()
    .describe("Their estimated cost, which is no part of `cost_usd`. Null if the price is unknown."),
  estimated_cost_usd: z
    .number()
    .optional()
    .describe("The part of `cost_usd` that is an estimate, since the server reported no usage."),
  price_assumed: z
    .literal(true)
    .optional()
    .describe("The cost is at the provider's listed price, although another server answered."),
});
export type CostDoubts = z.infer<typeof CostDoubts>;

export const AgentResult = z.object({
  name: z.string().describe("The preset, or the table in bench.toml of a user's own agent."),
  version: z
    .string()
    .describe(
      "The preset's version, or the hash of a user's command and files. `1+2` is a run of version 1 that version 2 went on with.",
    ),
  model: z.string().describe("Whom its calls went to, as provider/name."),
  calls: z.number().int().describe("Those that were paid for, in all attempts."),
  stopped_by: StoppedBy.optional().describe("What ended the last attempt. Absent before the first has ended."),
  efforts: z.array(z.string()).optional().describe("The reasoning efforts of its calls: yours, or else its own."),
  left_out: z
    .array(z.string())
    .optional()
    .describe("What was taken out of its requests, as unsafe or because the server refuses it."),
  abandoned_calls: z
    .number()
    .int()
    .optional()
    .describe("Of `calls`, those from before a crash that the agent did not ask for again."),
  limits: z
    .object({ max_calls: z.number().int(), max_cost: z.number().optional(), timeout_secs: z.number() })
    .describe("For each attempt."),
});
export type AgentResult = z.infer<typeof AgentResult>;

/** One trial, as stored and as reported. Users script against these names. */
export const TranslationResult = z.object({
  model: z.string(),
  sample: z.number().int(),
  program: z.string(),
  collection: z.string(),
  type: ProgramType,
  source_type: SourceType.optional(),
  /** A translation that does nothing passes this program. Absent while the program is unchecked. */
  trivial: z.boolean().optional(),
  coverage: Coverage.optional().describe("Of the program's C, by the vectors that count."),
  status: ProgramStatus,
  failure_kind: FailureKind.optional(),
  verified: z
    .boolean()
    .nullable()
    .optional()
    .describe(
      "A success that also matches the C on inputs that it never saw. Absent if the run did not ask; null if measuring failed.",
    ),
  why_not_verified: z.string().optional().describe("Of a success that is not verified."),
  unverifiable: z
    .string()
    .optional()
    .describe("Of a success: why its program has nothing unseen to try. It counts as verified."),
  port_score: z
    .number()
    .nullable()
    .optional()
    .describe(
      "`safety.safe_share` if the trial is verified, else 0. Absent if the run did not ask; null if measuring failed.",
    ),
  skip_reason: z.string().optional(),
  error: z.string().optional(),
  /** The server's own words for why the last attempt got no reply, or no whole one. */
  server_message: z.string().optional(),
  /** The last attempt's limit on the reply was lowered, or a limit that the user did not set cut it. */
  limit_warning: z.string().optional(),
  last_build_error: z.string().optional(),
  /** Above 1 when `--retry-failed` gave the trial further rounds. Attempts, tokens and cost cover them all. */
  round: z.number().int(),
  attempts: z.number().int(),
  /** Present exactly if the contestant is an agent. */
  agent: AgentResult.optional(),
  /** Whether the last code that it handed in built. */
  built: z.boolean(),
  /** The compiler's error codes, once for each attempt that had them. */
  error_codes: z.array(z.string()),
  /** Of that code; none passed if it did not build. `total` leaves out skipped vectors. */
  test_vectors: z
    .object({
      total: z.number().int(),
      passed: z.number().int(),
      failed: z.number().int(),
      /** Stopped early after another's time-out. With `passed` and `failed` they make up `total`. */
      not_run: z.number().int().optional(),
      skipped: z.number().int(),
      failures: z.array(z.string()),
      /** Vectors that the program's own C fails, with the reason. They are among the skipped. */
      left_out: z.array(z.string()).optional(),
    })
    .optional(),
  /** With `--holdout`: the part of `test_vectors` that the model never saw. */
  holdout: z.object({ total: z.number().int(), passed: z.number().int() }).optional(),
  symbols: z
    .object({
      missing: z.array(z.string()).describe("Public symbols of the C that the last code does not export."),
      unreached: z
        .array(z.string())
        .optional()
        .describe("Public functions that no vector and no new input called. Absent if coverage was not measured."),
    })
    .optional()
    .describe("Of a drop-in library."),
  idiomaticity: Idiomaticity.optional(),
  safety: Safety.optional().describe("Of the last code, if it built, whether or not it passed."),
  differential: Differential.optional(),
  memory_errors: z
    .array(z.string())
    .optional()
    .describe("With --differential: what the address sanitizer found in a success's Rust. Empty if nothing."),
  clean: z.boolean().optional().describe("With --differential: whether the trial counts for `clean_pass_rate`."),
  speed: Speed.optional(),
  startup: Speed.optional().describe("In place of `speed`, where no run is much longer than the start of a process."),
  workload_failure: WorkloadFailure.optional().describe("In place of `speed`, where a run that was timed went wrong."),
  metrics: Metrics.optional(),
  ladder: Ladder.optional(),
  not_measured: NotMeasured.optional(),
  measuring_failed: z
    .literal(true)
    .optional()
    .describe("The trial lacks a measure through a fault of ours or the machine's. `bench resume` measures it again."),
  input_tokens: z.number().int(),
  output_tokens: z.number().int(),
  total_tokens: z.number().int(),
  total_llm_secs: z.number(),
  /** Null when a price is unknown. */
  cost_usd: z.number().nullable(),
  ...CostDoubts.shape,
  ...CacheUse.shape,
  /** The replies that the provider ended at a limit on their length, if any. */
  cut_replies: z.number().int().optional(),
  /** The model as the provider named it, and the request's fields as sent, in the last attempt. */
  served_model: z.string().optional(),
  sent: z.record(z.string(), z.unknown()).optional(),
  later_prompts_hash: z
    .string()
    .optional()
    .describe("The run went on under a release with other prompts, and a reply of this trial answers those."),
  toolchain: z.string().optional(),
  sandbox: SandboxKind.optional(),
  /** With `--crates`: the version of each that it was built with. */
  crate_versions: z.record(z.string(), z.string()).optional(),
  /** The version of the rules that gave the verdict. */
  grader_rules: z.number().int().optional(),
  /** What it was graded under, in a run whose test timeout or caps were changed on the way. */
  limits: GradingLimits.optional(),
  /** In a regrade, the verdict that the trial had before. */
  earlier: EarlierVerdict.optional(),
});
export type TranslationResult = z.infer<typeof TranslationResult>;

/** How events and results name a trial. */
export const TrialNames = TranslationResult.pick({ model: true, collection: true, program: true, sample: true });
export type TrialNames = z.infer<typeof TrialNames>;

export const programKey = ({ collection, program }: TrialNames): string => `${collection}/${program}`;

export const isSuccess = ({ status }: { status: ProgramStatus }): boolean => status === "success";

/** It has a verdict. */
export const isJudged = ({ status }: { status: ProgramStatus }): boolean => status === "success" || status === "failed";

/** A finished trial buys no further reply at a `resume`, and keeps its verdict. */
export function isFinished({ status }: { status: ProgramStatus }): boolean {
  return status !== "error" && status !== "pending";
}
