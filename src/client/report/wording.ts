/** The words and number formats that every form of the report shares. All of it is plain text. */
import { groupBy } from "../../domain/grouping.ts";
import type { Ladder } from "../../domain/ladder.ts";
import type { Comparison, Conditions, Figures, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";

export const NOTHING = "-";

/** Never rounds to 0% or 100% unless it is that. */
export function percent(share: number | null | undefined): string {
  if (share === null || share === undefined) return NOTHING;
  const whole = Math.round(100 * share);
  return whole === 100 && share < 1 ? ">99%" : whole === 0 && share > 0 ? "<1%" : `${whole}%`;
}

export function interval({ pass_rate_ci: range }: Figures): string {
  return range ? `${Math.round(100 * range[0])}–${Math.round(100 * range[1])}%` : NOTHING;
}

export function dollars(usd: number | null): string {
  if (usd === null) return "unknown";
  return usd === 0 ? "$0" : `$${usd < 0.1 ? usd.toPrecision(2) : usd.toFixed(2)}`;
}

export function duration(secs: number): string {
  return secs < 100
    ? `${Math.round(secs)} s`
    : secs < 6000
      ? `${Math.round(secs / 60)} min`
      : `${(secs / 3600).toFixed(1)} h`;
}

/** Never rounds up to 100, which means all. */
export const rung = (figure: number | null | undefined): string =>
  typeof figure === "number" ? String(Math.round(figure < 100 ? Math.min(figure, 99) : figure)) : "not measured";

export function rungOf(
  { ladder, not_measured: reasons }: Pick<TranslationResult, "ladder" | "not_measured">,
  name: keyof Ladder,
): string {
  return String(ladder?.[name] ?? `not measured${reasons?.[name] ? `: ${reasons[name]}` : ""}`);
}

export const times = (ratio: number | null | undefined): string =>
  typeof ratio === "number" ? `${Number(ratio.toPrecision(2))}×` : NOTHING;

export const pValue = (p: number): string => (p < 0.001 ? "<0.001" : p.toFixed(3));

export const passedOf = (row: Figures): string => `${row.success_count}/${row.success_count + row.failed_count}`;

export function verdict({ status, failure_kind }: Pick<TranslationResult, "status" | "failure_kind">): string {
  return failure_kind ? `${status} (${failure_kind})` : status;
}

/** What must be said beside a row's figures, wherever they appear. */
export function marksOf({ model, incomplete, provenance }: LeaderboardRow): string[] {
  const marks = {
    incomplete,
    "build only": provenance.skip_tests,
    replayed: provenance.scripted && !/scripted|replay/.test(model),
  };
  return Object.entries(marks).flatMap(([mark, applies]) => (applies ? mark : []));
}

export function labelOf(row: LeaderboardRow): string {
  const marks = marksOf(row);
  return marks.length > 0 ? `${row.model} (${marks.join(", ")})` : row.model;
}

export function readingOf({ a, b, difference, could_be_chance, like_for_like }: Comparison): string {
  const [leader, points] = [difference > 0 ? a : b, Number((100 * Math.abs(difference)).toFixed(1))];
  const lead = `${leader} leads by ${points} points, which ${could_be_chance ? "could be chance" : "is unlikely to be chance"}`;
  return `${difference === 0 ? "level" : lead}${like_for_like ? "" : "; the conditions differ"}`;
}

/** How a row stands to the next of its group, in words. */
export function leadOf({ leaderboard, comparisons }: TranslationReport, row: LeaderboardRow): string {
  const next = leaderboard[leaderboard.indexOf(row) + 1];
  const pair = comparisons.find(({ a, b, like_for_like }) => a === row.model && b === next?.model && like_for_like);
  if (!pair) return NOTHING;
  if (pair.difference <= 0) return pair.difference === 0 ? "level" : "behind on shared programs";
  return pair.could_be_chance ? "could be chance" : "unlikely to be chance";
}

export const CONDITION_NAMES: Record<keyof Conditions, string> = {
  corpus_hash: "corpus",
  prompts_hash: "prompts",
  toolchains: "toolchain",
  max_attempts: "attempt limit",
  rounds: "rounds",
  source_types: "source type",
  skip_tests: "--skip-tests",
  test_timeout_secs: "test timeout",
  holdout: "holdout",
  differential: "new inputs",
};

export function conditionText(value: Conditions[keyof Conditions]): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return Array.isArray(value) ? value.join("; ") || NOTHING : String(value ?? "default");
}

/** What a reader must know before quoting a figure. */
export function caveatsOf(report: TranslationReport): string[] {
  const rows = report.leaderboard.map(({ provenance }) => provenance);
  const [unfinished, leftOut] = [report.error_count + report.pending_count, leftOutOf(report).length];
  const rounds = Math.max(...rows.map((row) => row.rounds));
  const regraded = [...new Set(rows.flatMap((row) => row.regrade_of ?? []))];
  const differences = report.differences.map((key) => CONDITION_NAMES[key]).join(", ");
  return [
    differences && `These runs differ in ${differences}. Rows are ranked only within a group that ran alike.`,
    unfinished > 0 &&
      `Incomplete: ${unfinished} of ${report.total_programs} trials are pending or ended in error, and are in no rate.`,
    rows.some((row) => row.skip_tests) && "Where a row says build only, no vector was run: passing means compiling.",
    rows.some((row) => row.scripted) && "Scripted or replayed rows took their replies from files. No model was called.",
    rounds > 1 && `--resume gave failed trials further rounds of attempts, up to ${rounds} in all.`,
    regraded.length > 0 && `The replies are those of ${regraded.join(", ")}, graded again.`,
    rows.some((row) => row.imported_from) &&
      "Successes taken over from llm_translation count as one free attempt each, whatever they took there.",
    leftOut > 0 && `Vectors left out, since the original C does not pass them: ${leftOut}.`,
  ].flatMap((caveat) => caveat || []);
}

export function leftOutOf({ results }: TranslationReport): { program: string; reason: string }[] {
  const all = results.flatMap(({ collection, program, test_vectors: vectors }) =>
    (vectors?.left_out ?? []).map((reason) => ({ program: `${collection}/${program}`, reason })),
  );
  return [...groupBy(all, ({ program, reason }) => program + reason).values()].flatMap(([first]) => first ?? []);
}

export const TERMS: Record<string, string> = {
  Trial:
    "One model on one program, once. It passes if, within the attempt limit, its code builds and passes every counted vector.",
  "Pass rate": "Passes over the trials with a verdict. Skipped, pending and error trials are left out.",
  "95% interval":
    "Where the rate would likely fall on other programs like these: Wilson's for one sample, resampled by program for several.",
  "pass@k": "The chance that at least one of k independent trials of a program passes.",
  "After attempt n": "The pass rate if the limit had been n attempts.",
  "Builds, Vectors":
    "The share of trials whose last attempt built, and of vectors that last attempts passed. Code that does not build passes none.",
  Idiomaticity:
    "The mean score of the passes, from 0 to 100. Unsafe blocks, raw pointers and clippy warnings lower it.",
  Visible: "With --holdout, the pass rate on only the vectors that a model could be told about.",
  Rungs:
    "Each is from 0 to 100, averaged where measured. Builds: it compiles. Behaves: the share of vectors and new inputs matched. Idiomatic: the score above. Fast: 100 times the C's CPU time over the Rust's, at most 100.",
  "No divergence":
    "With --differential, the share of passes that matched the C on every new input. One that diverges is still a pass.",
  Timed: "The passes with a vector long enough to time, on either side. Fast is the mean of these alone.",
  Safe: "The share of passes with no unsafe code outside the functions that C can call.",
  "Unsafety, libc calls, Naming warnings":
    "Means over the passes, which comments, strings and #[allow] do not move. Unsafety counts statements in unsafe blocks and functions, and other unsafe keywords.",
  Formatted: "The share of passes that rustfmt would leave as they are.",
  "Cost, Model time": "Totals over every attempt, failed ones included. The cost is unknown when a price is.",
  "Could be chance":
    "On the programs that both finished, a paired test (exact McNemar for one sample, exact permutation by program for several) gives p of 0.05 or more after Holm's correction for the number of pairs.",
};
