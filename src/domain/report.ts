/** What `--format json` prints and the library returns. docs/report.schema.json is made from it. */
import { z } from "zod";
import { Conditions } from "./conditions.ts";
import { Coverage, Ladder, MetricMeans } from "./measures/schemas.ts";
import { AgentResult, CacheUse, CostDoubts, EarlierVerdict, TranslationResult, TrialNames } from "./result.ts";
import { RankBy } from "./settings.ts";

const Range = z.tuple([z.number(), z.number()]);
const Mean = z.number().nullable();
const Share = z.number().nullable().describe("From 0 to 1; null when there is nothing to measure it on.");
const Usd = z.number().nullable().describe("Null when a price is unknown.");
const Count = z.number().int();
const Interval = z.tuple([z.number(), z.number()]).nullable();

export const Counts = z.object({
  total_programs: Count.describe("Trials: models x programs x samples."),
  success_count: Count,
  failed_count: Count,
  skipped_count: Count,
  error_count: Count,
  pending_count: Count,
});
export type Counts = z.infer<typeof Counts>;

export const Figures = Counts.extend({
  incomplete: z
    .boolean()
    .describe("Some trials are pending or ended in error, and are in no rate; or measuring a port score failed."),
  port_score: Share.optional().describe(
    "The mean over programs of each program's port score. Null if the run has none.",
  ),
  port_score_ci: Interval.optional().describe("Its 95% interval."),
  verified_rate: Share.optional().describe("As `pass_rate`, for verified passes. Null if the run verified nothing."),
  verified_rate_ci: Interval.optional().describe("Its 95% interval."),
  verified_count: Count.optional(),
  unverifiable_count: Count.optional().describe(
    "Of the verified passes, those whose program has nothing unseen to try.",
  ),
  pass_rate: Share.describe("The mean over programs of each program's rate."),
  pass_rate_ci: Interval.describe("The 95% interval."),
  clean_pass_rate: Share.optional().describe(
    "With --differential: as `pass_rate`, for passes with no divergence, hang or memory error, and no unsafe code outside the C boundary.",
  ),
  clean_pass_rate_ci: Interval.optional().describe("Its 95% interval."),
  clean_unmeasured_count: Count.optional().describe("The passes that are not clean only for want of a measure."),
  coverage: Coverage.optional().describe("The mean coverage of the C by its vectors, over the successes."),
  trivial_count: Count.describe("The programs that a translation that does nothing passes."),
  nontrivial_pass_rate: Share.describe("The pass rate on the other programs."),
  visible_pass_rate: Share.describe("The pass rate if held-out vectors did not count."),
  pass_at_k: z.record(z.string(), z.number()),
  pass_by_attempt: z.array(z.number()).describe("The pass rate after each attempt."),
  build_rate: Share,
  vector_pass_rate: Share,
  idiomaticity: z.number().nullable().describe("The mean score of the successes."),
  ladder: Ladder.describe("The mean of each rung, over the trials where it was measured."),
  no_divergence_rate: Share.describe("Of the successes compared with the C on new inputs, those that never differed."),
  safe_rate: Share.describe("Of the successes, those with no unsafe code outside the C boundary."),
  safety: z
    .object({ unsafety: Mean, libc_calls: Mean, naming_warnings: Mean, rustfmt_clean: Share })
    .describe("Means over the successes."),
  metrics: MetricMeans.optional().describe("The mean of each further metric over the successes, if any was taken."),
  scored_count: Count.describe("The successes that `idiomaticity` covers."),
  safety_count: Count.describe("The successes that `safe_rate` and `safety` cover."),
  compared_count: Count.describe("The successes that `no_divergence_rate` covers."),
  timed_count: Count.describe("The successes whose speed was measured."),
  speed: z
    .object({ time_ratio: z.number(), time_range: Range, memory_ratio: Mean, memory_range: Range.optional() })
    .optional()
    .describe("Over those successes: the geometric mean of each ratio to the C, and its lowest and highest."),
  input_tokens: Count,
  output_tokens: Count,
  total_tokens: Count,
  cost_usd: Usd,
  cost_per_trial_usd: Usd.describe("For one trial with a verdict."),
  cost_per_success_usd: Usd,
  ...CostDoubts.shape,
  ...CacheUse.shape,
  total_llm_secs: z.number(),
  failure_kinds: z.record(z.string(), Count),
  error_codes: z.record(z.string(), Count).describe("For each compiler error code, the attempts that had it."),
});
export type Figures = z.infer<typeof Figures>;

export const Provenance = Conditions.extend({
  runs: z.array(z.string()),
  provider: z.string(),
  scripted: z.boolean().describe("The replies came from files, not from a model."),
  batch: z.boolean().optional().describe("True when its calls went in batches, at half the price."),
  served_models: z.array(z.string()).describe("The model as the provider named it."),
  sent: z.array(z.record(z.string(), z.unknown())).describe("Each distinct set of request fields that was sent."),
  own_prompts_hash: z.string().optional().describe("Present when the model has prompt files of its own."),
  regrade_of: z.string().optional(),
  imported_from: z.string().optional().describe("The llm_translation run whose successes it began with."),
  unknown: z.array(Conditions.keyof()).describe("Conditions that the run has no record of. They split no group."),
});
export type Provenance = z.infer<typeof Provenance>;

export const Placing = z.object({
  rank: Count.nullable().describe(
    "Within its group; rows that are equal in every ranking figure share one. Null while it lacks a verdict or a measure, or is `mixed`.",
  ),
  ranked_by: RankBy.optional().describe(
    "What comes first in its group: `rank_by`, or `pass` if a row there lacks that measure.",
  ),
  mixed: z
    .array(Conditions.keyof())
    .optional()
    .describe("The conditions that changed between its verdicts. It has no rank until it is graded again."),
  pass_rate_bounds: z
    .tuple([z.number(), z.number()])
    .nullable()
    .describe("For a row with no rank: its pass rate if all that it lacks failed, and if all passed."),
  missing_programs: Count.describe("Programs of its group that were skipped for this row."),
});
export type Placing = z.infer<typeof Placing>;

export const SettingWarning = z.object({
  cause: z
    .enum(["truncated", "context_length", "no_code", "unset_limit"])
    .describe("The commonest of the first three, when they are most of the failures; or a limit that nobody set."),
  trials: Count.describe("Those that show it."),
  message: z.string().describe("What was seen, and the setting to look at."),
});
export type SettingWarning = z.infer<typeof SettingWarning>;

export const ContestantKind = z.enum(["model", "agent", "command", "replay", "baseline"]);

export const AgentFigures = AgentResult.pick({
  name: true,
  version: true,
  model: true,
  efforts: true,
  left_out: true,
}).extend({
  limits: AgentResult.shape.limits
    .extend({
      calls_per_lines: Count.optional().describe("If given, `max_calls` is for each so many lines of a program."),
      secs_per_lines: Count.optional().describe("The same for `timeout_secs`."),
    })
    .describe("For each attempt. A trial's own `limits` are those for its program."),
  calls: Count.describe("Over every trial, abandoned ones included."),
  abandoned_calls: Count.describe("Paid for before a crash, after which the agent took another way."),
  stopped_by: z.record(z.string(), Count).describe("The trials with a verdict, by what ended their last attempt."),
});
export type AgentFigures = z.infer<typeof AgentFigures>;

export const LeaderboardRow = z.object({
  model: z.string(),
  kind: ContestantKind.optional().describe("`model` is a plain one, with one reply for each attempt."),
  agent: AgentFigures.optional(),
  group: Count.describe("Rows of one group ran under the same conditions."),
  ...Placing.shape,
  ...Figures.shape,
  collections: z.array(z.object({ collection: z.string(), ...Figures.shape })),
  provenance: Provenance,
  warnings: z.array(SettingWarning).optional().describe("Signs that a setting, and not the model, lowers this row."),
});
export type LeaderboardRow = z.infer<typeof LeaderboardRow>;

const SideBySide = z.object({ programs: Count.describe("Those where both were measured."), a: Mean, b: Mean });

export const BothPassed = z.object({
  programs: Count,
  idiomaticity: SideBySide,
  safe_rate: SideBySide,
  unsafety: SideBySide,
  no_divergence_rate: SideBySide,
  fast: SideBySide,
});
export type BothPassed = z.infer<typeof BothPassed>;

const PairedTest = z.object({
  programs: Count.describe("Those that both finished."),
  difference: z.number().describe("a's figure less b's, on those programs."),
  test: z.enum(["mcnemar", "permutation"]),
  p_value: z.number().describe("Unadjusted."),
  p_value_holm: z.number(),
  could_be_chance: z.boolean().describe("p_value_holm is 0.05 or more."),
});

export const Comparison = z.object({
  a: z.string(),
  b: z.string(),
  ...PairedTest.shape,
  port_score: PairedTest.optional().describe("The same test of the port scores, when both rows have one."),
  verified: PairedTest.optional().describe("The same test of the verified rates, when both rows have one."),
  clean: PairedTest.optional().describe("The same test of the clean pass rates, when both rows have one."),
  like_for_like: z.boolean().describe("Both rows are in one group."),
  both_passed: BothPassed.describe("Means over the programs that each of the two passed at least once."),
});
export type Comparison = z.infer<typeof Comparison>;

export const TranslationReport = z.object({
  format_version: z.literal(1),
  run_dir: z.string().describe("Of the run that was named first, when several are merged."),
  runs: z.array(z.string()).describe("The oldest first."),
  ...Counts.shape,
  rank_by: RankBy.optional().describe("What was asked to come first in the ranking."),
  leaderboard: z.array(LeaderboardRow),
  comparisons: z
    .array(Comparison)
    .describe("Each has the test of the pass rates, and within it those of other figures."),
  differences: z.array(Conditions.keyof()).describe("The conditions in which the groups differ."),
  changes: z
    .array(TrialNames.extend({ before: EarlierVerdict, after: EarlierVerdict }))
    .optional()
    .describe("In a regrade, the verdicts that changed."),
  results: z.array(TranslationResult),
});
export type TranslationReport = z.infer<typeof TranslationReport>;
