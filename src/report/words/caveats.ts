/** What a reader must know before quoting a figure. It is plain text: every format escapes it. */
import { sum } from "../../domain/arithmetic.ts";
import type { Condition } from "../../domain/conditions.ts";
import type { LeaderboardRow, Provenance, TranslationReport } from "../../domain/report.ts";
import { programKey } from "../../domain/result.ts";
import { counted } from "../../domain/text/plural.ts";
import { CONDITION_NAMES, cratesOf } from "./conditions-text.ts";
import { leftOutOf, warningsOf } from "./wording.ts";

export function caveatsOf(report: TranslationReport): string[] {
  const rows = report.leaderboard.map(({ provenance }) => provenance);
  const [unfinished, leftOut] = [report.error_count + report.pending_count, leftOutOf(report).length];
  const rounds = Math.max(...rows.map((row) => row.rounds));
  const regraded = [...new Set(rows.flatMap((row) => row.regrade_of ?? []))];
  const differences = namesOf(report.differences);
  const unknown = namesOf(rows.flatMap((row) => row.unknown));
  const unsettled = sum(report.leaderboard.map((row) => row.clean_unmeasured_count ?? 0));
  const mixed = namesOf(rows.flatMap(mixedConditions));
  return [
    differences && `These runs differ in ${differences}. Rows are ranked only within a group that ran alike.`,
    ...report.leaderboard.map((row) => row.warnings && `${row.model}: ${warningsOf(row)}`),
    trivialPrograms(report),
    otherProcessors(rows),
    unsettled > 0 && `Passes that do not count as clean only because a measure is missing: ${unsettled}.`,
    unfinished > 0 &&
      `Incomplete: ${unfinished} of ${report.total_programs} trials are pending or ended in error, and are in no rate.`,
    report.leaderboard.some(isUnranked) &&
      "A row that lacks verdicts has no rank. Its range runs from all of those failing to all of them passing.",
    mixed &&
      `Not all verdicts were given under the same ${mixed}. Each stands as it was given. To make a run uniform, use bench regrade.`,
    unknown && `Unknown, since an earlier release did not record it: ${unknown}.`,
    rows.some((row) => row.skip_tests) && "Where a row says build only, no vector was run: passing means compiling.",
    rows.every((row) => row.project) && projects(rows),
    rows.every((row) => row.safe_only) && "With --safe-only, unsafe code outside the C boundary fails as forbidden.",
    rows.some((row) => row.scripted) && "Scripted or replayed rows took their replies from files. No model was called.",
    reworded(report),
    batched(report),
    rounds > 1 && `--retry-failed (--resume) gave failed trials further rounds of attempts, up to ${rounds} in all.`,
    regraded.length > 0 && `The replies are those of ${regraded.join(", ")}, graded again.`,
    cutShort(report),
    rows.some((row) => row.imported_from) &&
      "Successes taken over from llm_translation count as one free attempt each, whatever they took there.",
    leftOut > 0 && `Vectors left out, since ${whyLeftOut(report)}: ${leftOut}.`,
  ].flatMap((caveat) => caveat || []);
}

const isUnranked = ({ pass_rate_bounds }: LeaderboardRow): boolean => pass_rate_bounds !== null;

const namesOf = (keys: Condition[]): string => [...new Set(keys)].map((key) => CONDITION_NAMES[key]).join(", ");

function reworded({ results }: TranslationReport): string | undefined {
  const models = new Set(results.filter((result) => result.later_prompts_hash).map(({ model }) => model));
  if (models.size === 0) return undefined;
  return `Asked in a later release's words than their run began with, so not like for like with other rows: ${[...models].join(", ")}.`;
}

function batched({ leaderboard }: TranslationReport): string | undefined {
  const models = leaderboard.filter(({ provenance }) => provenance.batch).map(({ model }) => model);
  if (models.length === 0) return undefined;
  return `Called in batches, so cost is at half the direct price and a call's time is its batch's: ${models.join(", ")}.`;
}

function otherProcessors(rows: Provenance[]): string | undefined {
  const others = [...new Set(rows.flatMap((row) => row.processors))].filter((name) => name !== "x86_64");
  if (others.length === 0) return undefined;
  return `Graded on ${others.join(", ")}, where the same code can answer differently than on x86-64.`;
}

function projects(rows: Provenance[]): string {
  const built = rows.filter((row) => row.crate_versions.length > 0);
  const crates = [...new Set((built.length > 0 ? built : rows).flatMap(cratesOf))];
  return `Translations are Cargo projects${crates.length > 0 ? `, which may use ${crates.join(", ")}` : ""}.`;
}

function whyLeftOut({ results }: TranslationReport): string {
  const reasons = results
    .filter(({ test_vectors }) => test_vectors?.left_out)
    .map(({ type }) => (type === "crate" ? "no translation could pass them" : "the original C does not pass them"));
  return [...new Set(reasons)].sort().join(", or ");
}

function trivialPrograms({ results }: TranslationReport): string | undefined {
  const tried = results.filter(({ status }) => status !== "skipped");
  const trivial = new Set(results.filter((result) => result.trivial).map(programKey)).size;
  if (trivial === 0) return undefined;
  const all = counted(Math.max(trivial, new Set(tried.map(programKey)).size), "program");
  return `A translation that does nothing passes ${trivial} of ${all}. "Non-trivial" is the pass rate on the others.`;
}

/** A trial's replies end where it first passed, and a regrade buys none. */
function cutShort({ results, leaderboard }: TranslationReport): string | undefined {
  const limits = new Map(leaderboard.map(({ model, provenance }) => [model, sum(provenance.attempt_limits)]));
  const turned = results.filter(({ status, earlier }) => status === "failed" && earlier?.status === "success");
  const short = turned.filter(({ model, attempts }) => attempts < (limits.get(model) ?? 0)).length;
  if (short === 0) return undefined;
  return `Trials that passed before and fail now, with attempts that they never got to use: ${short}. A new run could score higher.`;
}

/** The conditions of which one row had more than one. Rules that went unrecorded are older than any that did not. */
function mixedConditions(row: Provenance): Condition[] {
  const mixed = (["toolchains", "sandboxes", "processors"] as const).filter((key) => row[key].length > 1);
  const versions = row.grader_rules.length + Number(row.unknown.includes("grader_rules"));
  const changed = (key: "test_timeout_secs" | "caps") =>
    row.earlier_limits.some((was) => JSON.stringify(was[key]) !== JSON.stringify(row[key]));
  return [
    ...mixed,
    ...(row.crate_versions.length > row.crates.length ? ["crate_versions" as const] : []),
    ...(versions > 1 ? ["grader_rules" as const] : []),
    ...(["test_timeout_secs", "caps"] as const).filter(changed),
  ];
}
