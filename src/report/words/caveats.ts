/** What a reader must know before quoting a figure. It is plain text: every format escapes it. */
import { sum } from "../../domain/lists.ts";
import type { Condition } from "../../domain/conditions.ts";
import { awaitsMeasuring } from "../../domain/measures/port.ts";
import type { Provenance, TranslationReport } from "../../domain/report.ts";
import { programKey } from "../../domain/result.ts";
import { counted } from "../../domain/text/display.ts";
import { HEADLINE_FIGURES } from "../stats/headline-figures.ts";
import { mixedGrading } from "../stats/run-conditions.ts";
import { CONDITION_NAMES, listCrates } from "./conditions-text.ts";
import { dollars, percent } from "./numbers.ts";
import { bounds, formatWarnings } from "./row-text.ts";
import { listLeftOutVectors } from "./trial-text.ts";

export function listCaveats(report: TranslationReport): string[] {
  const rows = report.leaderboard.map(({ provenance }) => provenance);
  const [unfinished, leftOut] = [report.error_count + report.pending_count, listLeftOutVectors(report).length];
  const rounds = Math.max(...rows.map((row) => row.rounds));
  const regraded = [...new Set(rows.flatMap((row) => row.regrade_of ?? []))];
  const differences = namesOf(report.differences);
  const unknown = namesOf(rows.flatMap((row) => row.unknown));
  const unsettled = sum(report.leaderboard.map((row) => row.clean_unmeasured_count ?? 0));
  const unmeasured = report.results.filter(awaitsMeasuring).length;
  const unranked = report.leaderboard.some((row) => row.mixed) ? ", and a row with mixed grading has no rank" : "";
  const mixed = namesOf(rows.flatMap(mixedConditions));
  return [
    differences && `These runs differ in ${differences}. Rows are ranked only within a group that ran alike.`,
    rankedByPassInstead(report),
    unverifiablePasses(report),
    ...report.leaderboard.map((row) => row.warnings && `${row.model}: ${formatWarnings(row)}`),
    trivialPrograms(report),
    ...[...new Set(rows.flatMap((row) => row.accepted_differences))].map((each) => `Accepted difference in ${each}.`),
    otherProcessors(rows),
    unsettled > 0 && `Passes that do not count as clean only because a measure is missing: ${unsettled}.`,
    unfinished > 0 &&
      `Incomplete: ${unfinished} of ${report.total_programs} trials are pending or ended in error, and are in no rate.`,
    lackingVerdicts(report),
    unmeasured > 0 &&
      `Passes whose port score is unknown, since measuring failed: ${unmeasured}. Their rows have no rank until bench resume has measured them.`,
    mixed &&
      `Not all verdicts were given under the same ${mixed}. Each stands as it was given${unranked}. To make a run uniform, use bench regrade.`,
    unknown && `Unknown, since the run has no record of it: ${unknown}.`,
    rows.some((row) => row.skip_tests) && "Where a row says build only, no vector was run: passing means compiling.",
    rows.every((row) => row.project) && projects(rows),
    rows.every((row) => row.safe_only) && "With --safe-only, unsafe code outside the C boundary fails as forbidden.",
    rows.some((row) => row.scripted) && "Scripted or replayed rows took their replies from files. No model was called.",
    reworded(report),
    laterAgents(report),
    batched(report),
    ...costDoubts(report),
    rounds > 1 && `--retry-failed (--resume) gave failed trials further rounds of attempts, up to ${rounds} in all.`,
    regraded.length > 0 && `The replies are those of ${regraded.join(", ")}, graded again.`,
    cutShort(report),
    rows.some((row) => row.imported_from) &&
      "Successes taken over from llm_translation count as one free attempt each, whatever they took there.",
    leftOut > 0 && `Vectors left out, since ${whyLeftOut(report)}: ${leftOut}.`,
  ].flatMap((caveat) => caveat || []);
}

function lackingVerdicts({ leaderboard }: TranslationReport): string | undefined {
  const ranges = leaderboard.flatMap((row) => (row.pass_rate_bounds ? `${row.model} ${bounds(row)}` : []));
  if (ranges.length === 0) return undefined;
  return `A row that lacks verdicts has no rank. Its pass rate could end at: ${ranges.join(", ")}.`;
}

const namesOf = (keys: Condition[]): string => [...new Set(keys)].map((key) => CONDITION_NAMES[key]).join(", ");

function laterAgents({ leaderboard }: TranslationReport): string | undefined {
  const rows = leaderboard.filter(({ agent }) => agent?.version.includes("+"));
  if (rows.length === 0) return undefined;
  return `Finished by a later version of the agent than their run began with, so not like for like with other rows: ${rows.map(({ model }) => model).join(", ")}.`;
}

function reworded({ results }: TranslationReport): string | undefined {
  const models = new Set(results.filter((result) => result.later_prompts_hash).map(({ model }) => model));
  if (models.size === 0) return undefined;
  return `Asked in a later release's words than their run began with, so not like for like with other rows: ${[...models].join(", ")}.`;
}

function rankedByPassInstead({ rank_by: asked = "port", leaderboard }: TranslationReport): string | undefined {
  const rows = leaderboard.filter(({ ranked_by }) => ranked_by !== asked);
  if (rows.length === 0) return undefined;
  const reasons = rows.map(({ provenance: { skip_tests, differential } }) => {
    if (skip_tests) return "the run is build only";
    return differential === 0 ? "no new inputs were tried" : "it was not measured";
  });
  const which = rows.length < leaderboard.length ? `${rows.map(({ model }) => model).join(", ")}: ranked` : "Ranked";
  const why = [...new Set(reasons)].join(", or ");
  return `${which} by pass rate, not by ${HEADLINE_FIGURES[asked].name}, since ${why}. To measure it: bench regrade RUN --differential 5000`;
}

function unverifiablePasses({ leaderboard, results }: TranslationReport): string | undefined {
  const rows = leaderboard.filter((row) => row.unverifiable_count);
  if (rows.length === 0) return undefined;
  const counts = rows.map((row) => `${row.model} ${row.unverifiable_count} of ${row.verified_count}`);
  const [reason, ...others] = new Set(results.flatMap(({ unverifiable }) => unverifiable ?? []));
  const why = others.length > 0 ? `for instance, ${reason}` : reason;
  return `Verified passes that are unverifiable, as their program has nothing unseen to try (${why}): ${counts.join(", ")}.`;
}

function batched({ leaderboard }: TranslationReport): string | undefined {
  const models = leaderboard.filter(({ provenance }) => provenance.batch).map(({ model }) => model);
  if (models.length === 0) return undefined;
  return `Called in batches, so cost is at half the direct price and a call's time is its batch's: ${models.join(", ")}.`;
}

function costDoubts({ leaderboard }: TranslationReport): string[] {
  const lost = leaderboard.flatMap(({ model, lost_calls, lost_cost_usd: usd }) =>
    lost_calls
      ? `${model} ${lost_calls} (${typeof usd === "number" ? `about ${dollars(usd)}` : "no price is known"})`
      : [],
  );
  const estimated = leaderboard.flatMap(({ model, estimated_cost_usd: usd }) =>
    usd ? `${model} ${dollars(usd)}` : [],
  );
  const assumed = leaderboard.filter(({ price_assumed }) => price_assumed).map(({ model }) => model);
  const doubts: [string, string[]][] = [
    ["Calls that gave no reply but may be billed, on top of the cost", lost],
    ["Cost that is an estimate, since the server reported no usage", estimated],
    ["The price is assumed to be the provider's, although another server answered", assumed],
  ];
  return doubts.flatMap(([doubt, rows]) => (rows.length > 0 ? `${doubt}: ${rows.join(", ")}.` : []));
}

function otherProcessors(rows: Provenance[]): string | undefined {
  const others = [...new Set(rows.flatMap((row) => row.processors))].filter((name) => name !== "x86_64");
  if (others.length === 0) return undefined;
  return `Graded on ${others.join(", ")}, where the same code can answer differently than on x86-64.`;
}

function projects(rows: Provenance[]): string {
  const built = rows.filter((row) => row.crate_versions.length > 0);
  const crates = [...new Set((built.length > 0 ? built : rows).flatMap(listCrates))];
  return `Translations are Cargo projects${crates.length > 0 ? `, which may use ${crates.join(", ")}` : ""}.`;
}

function whyLeftOut({ results }: TranslationReport): string {
  const reasons = results
    .filter(({ test_vectors }) => test_vectors?.left_out)
    .map(({ type }) => (type === "crate" ? "no translation could pass them" : "the original C does not pass them"));
  return [...new Set(reasons)].sort().join(", or ");
}

function trivialPrograms({ results, leaderboard }: TranslationReport): string | undefined {
  const tried = results.filter(({ status }) => status !== "skipped");
  const trivial = new Set(results.filter((result) => result.trivial).map(programKey)).size;
  if (trivial === 0) return undefined;
  const all = counted(Math.max(trivial, new Set(tried.map(programKey)).size), "program");
  const rates = leaderboard.flatMap(({ model, nontrivial_pass_rate: rate }) =>
    rate === null ? [] : `${model} ${percent(rate)}`,
  );
  const onTheOthers = rates.length > 0 ? ` Pass rates on the non-trivial ones: ${rates.join(", ")}.` : "";
  return `A translation that does nothing passes ${trivial} of ${all}.${onTheOthers}`;
}

/** A trial's replies end where it first passed, and a regrade buys none. */
function cutShort({ results, leaderboard }: TranslationReport): string | undefined {
  const limits = new Map(leaderboard.map(({ model, provenance }) => [model, sum(provenance.attempt_limits)]));
  const turned = results.filter(({ status, earlier }) => status === "failed" && earlier?.status === "success");
  const short = turned.filter(({ model, attempts }) => attempts < (limits.get(model) ?? 0)).length;
  if (short === 0) return undefined;
  return `Trials that passed before and fail now, with attempts that they never got to use: ${short}. A new run could score higher.`;
}

/** The conditions of which one row had more than one. */
function mixedConditions(row: Provenance): Condition[] {
  const changed = (key: "test_timeout_secs" | "caps") =>
    row.earlier_limits.some((was) => JSON.stringify(was[key]) !== JSON.stringify(row[key]));
  return [...mixedGrading(row), ...(["test_timeout_secs", "caps"] as const).filter(changed)];
}
