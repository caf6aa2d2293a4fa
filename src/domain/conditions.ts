/** What can change a verdict. Rows are ranked against each other only where all of it agrees. */
import { z } from "zod";
import { SourceType } from "./program.ts";
import { GradingLimits, SandboxKind } from "./settings.ts";

/** Raise it with any change that could turn a verdict: in reading a reply, building it, or judging a vector. */
export const GRADER_RULES = 6;

const Count = z.number().int();

export const Conditions = z.object({
  corpus_hash: z.string(),
  prompts_hash: z.string(),
  toolchains: z.array(z.string()),
  max_attempts: Count.describe("The highest limit of any round."),
  rounds: Count.describe("Above 1 when --retry-failed gave failed trials further rounds of attempts."),
  attempt_limits: z.array(Count).describe("The limit of each round."),
  source_types: z.array(SourceType),
  skip_tests: z.boolean(),
  project: z.boolean().describe("A translation is a Cargo project, and not one file."),
  crates: z.array(z.string()).describe("What --crates allowed, as typed."),
  crate_versions: z.array(z.string()).describe("The versions of them that were built, such as `regex 1.11.1`."),
  safe_only: z.boolean().describe("Unsafe code outside the C boundary was forbidden."),
  packages: z.array(z.string()).describe("The Debian packages that --packages added to the sandbox."),
  accepted_differences: z
    .array(z.string())
    .describe("Where translations may differ from the C, each after its program."),
  holdout: z.number(),
  differential: Count,
  ...GradingLimits.shape,
  earlier_limits: z
    .array(GradingLimits)
    .describe("The test timeout and caps before --retry-failed changed them. Each result then has its own `limits`."),
  sandboxes: z.array(SandboxKind),
  processors: z.array(z.string()),
  grader_rules: z.array(Count).describe("The version of the rules by which replies are read and judged."),
});
export type Conditions = z.infer<typeof Conditions>;
export type Condition = keyof Conditions;

export const CONDITIONS = Conditions.keyof().options;

/** These are empty for a row that never built anything, or whose run has no record of them. */
const MAY_BE_EMPTY: Condition[] = [
  "toolchains",
  "crate_versions",
  "sandboxes",
  "processors",
  "grader_rules",
  "attempt_limits",
];

export function isEmpty(conditions: Conditions, key: Condition): boolean {
  const value = conditions[key];
  return MAY_BE_EMPTY.includes(key) && Array.isArray(value) && value.length === 0;
}

/** An empty condition agrees with any. */
export function differencesBetween(a: Conditions, b: Conditions): Condition[] {
  const known = CONDITIONS.filter((key) => !isEmpty(a, key) && !isEmpty(b, key));
  return known.filter((key) => JSON.stringify(a[key]) !== JSON.stringify(b[key]));
}

/** The first's conditions, with the empty ones taken from the second. */
export function filledIn(first: Conditions, second: Conditions): Conditions {
  const taken = CONDITIONS.filter((key) => isEmpty(first, key)).map((key) => [key, second[key]] as const);
  return { ...first, ...Object.fromEntries(taken) };
}
