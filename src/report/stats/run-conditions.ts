/** Reads off a run the conditions that one model's trials really had. */
import type { Condition, Conditions } from "../../domain/conditions.ts";
import { getAttemptLimits, type Manifest } from "../../domain/manifest.ts";
import type { Provenance } from "../../domain/report.ts";
import { isJudged, type TranslationResult } from "../../domain/result.ts";
import { getGradingLimits } from "../../domain/settings.ts";

/** `results` are the model's and `all` the whole run's. What the corpus decides is left blank: it belongs to a row, not a run. */
export function getRunConditions(
  manifest: Manifest,
  results: TranslationResult[],
  all: TranslationResult[],
): Conditions {
  const { settings } = manifest;
  const toolchains = distinct(results.flatMap(({ toolchain }) => toolchain ?? []));
  const limits = getAttemptLimits(manifest, all);
  const rules = [manifest.graderRules, ...results.map(({ grader_rules }) => grader_rules)];
  const laterPrompts = distinct(results.flatMap(({ later_prompts_hash }) => later_prompts_hash ?? []));
  const versions = results.flatMap(({ crate_versions = {} }) => Object.entries(crate_versions));
  return {
    corpus_hash: "",
    prompts_hash: [manifest.promptsHash, ...laterPrompts].join(" then "),
    toolchains,
    max_attempts: Math.max(...limits),
    rounds: manifest.rounds,
    attempt_limits: limits.length === manifest.rounds ? limits : [],
    source_types: [],
    skip_tests: settings.skipTests,
    project: settings.project,
    crates: settings.crates ?? [],
    crate_versions: distinct(versions.map(([name, version]) => `${name} ${version}`)),
    safe_only: settings.safeOnly,
    packages: settings.packages ?? [],
    accepted_differences: [],
    holdout: settings.holdout,
    differential: settings.differential,
    ...getGradingLimits(settings),
    earlier_limits: manifest.earlierLimits ?? [],
    sandboxes: distinct(results.flatMap(({ sandbox }) => sandbox ?? [])),
    processors: distinct(toolchains.flatMap((toolchain) => PROCESSOR.exec(toolchain)?.[1] ?? [])),
    grader_rules: distinct(rules.flatMap((version) => version ?? [])),
  };
}

/** A toolchain ends with its target, such as `x86_64-unknown-linux-gnu`. */
const PROCESSOR = /, (\w+)-[\w-]+$/;

/** The conditions that are not on record, for some of these trials or for all. */
export function findUnknownConditions(manifest: Manifest, results: TranslationResult[]): Condition[] {
  const unknown: Condition[] = [];
  if ((manifest.earlierAttemptLimits?.length ?? 0) < manifest.rounds - 1) unknown.push("attempt_limits");
  if (results.some((trial) => isJudged(trial) && trial.toolchain && !trial.sandbox)) unknown.push("sandboxes");
  if (manifest.graderRules === null) unknown.push("grader_rules");
  return unknown;
}

/** What a resume changed about the grader, between one row's verdicts. Unrecorded rules are older than any others. */
export function mixedGrading(row: Provenance): Condition[] {
  const mixed: Condition[] = (["toolchains", "sandboxes", "processors"] as const).filter((key) => row[key].length > 1);
  if (row.crate_versions.length > row.crates.length) mixed.push("crate_versions");
  if (row.grader_rules.length + Number(row.unknown.includes("grader_rules")) > 1) mixed.push("grader_rules");
  return mixed;
}

export const distinct = <T>(values: T[]): T[] => [...new Set(values)].sort();
