import { groupBy, sum } from "../../domain/lists.ts";
import { type Ladder, RUNGS } from "../../domain/measures/schemas.ts";
import type { Comparison, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { printable } from "../../domain/text/display.ts";
import { countByStatus } from "../stats/figures.ts";
import type { HeadlineFigure } from "../stats/headline-figures.ts";
import { metricColumns } from "../words/columns.ts";
import { listCrates } from "../words/conditions-text.ts";
import { type FindingKind, findingKindOf, isWrongPass } from "../words/findings.ts";
import { metricFacts } from "../words/measures.ts";
import { agentText, hasAgents, limitsText } from "../words/agent-text.ts";
import { describeLeadIn } from "../words/comparison-text.ts";
import { dollars, fraction, percent, rung } from "../words/numbers.ts";
import {
  bounds,
  cacheSaving,
  formatFigure,
  formatInterval,
  formatRowLabel,
  formatWarnings,
  hasCleanRate,
  hasPortFigures,
  usedCache,
} from "../words/row-text.ts";
import { coverageText, formatTrialRung } from "../words/trial-text.ts";

/**
 * A suite for each model and a case for each trial. A pending trial is an error and a wrong pass is a failure, so that
 * CI cannot go green on either.
 */
export function* renderJunit({ leaderboard, results, comparisons }: TranslationReport): Iterable<string> {
  const byModel = groupBy(results, ({ model }) => model);
  const sampled = results.some(({ sample }) => sample > 1);
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield `<testsuites${attributes({ name: "oxbench", ...totals(results) })}>\n`;
  for (const row of leaderboard) {
    const own = byModel.get(row.model) ?? [];
    yield `  <testsuite${attributes({ name: formatRowLabel(row), ...totals(own) })}>\n`;
    const figures = {
      ...rungs((name) => rung(row.ladder[name])),
      ...headline(row),
      ...portAndClean(row, comparisons),
      ...(hasAgents(leaderboard) && contestant(row)),
    };
    yield `    ${properties(figures)}\n`;
    for (const result of own) yield `${testCase(result, sampled)}\n`;
    yield "  </testsuite>\n";
  }
  yield "</testsuites>\n";
}

function totals(results: TranslationResult[]) {
  const counts = countByStatus(results);
  const errors = counts.error_count + counts.pending_count;
  const time = sum(results.map(({ total_llm_secs }) => total_llm_secs)).toFixed(3);
  const failures = counts.failed_count + results.filter(wrongPassKind).length;
  return { tests: results.length, failures, errors, skipped: counts.skipped_count, time };
}

function wrongPassKind(result: TranslationResult): FindingKind | undefined {
  const kind = findingKindOf(result);
  return kind && isWrongPass({ kind }) ? kind : undefined;
}

function testCase(result: TranslationResult, sampled: boolean): string {
  const name = sampled ? `${result.program} #${result.sample}` : result.program;
  const head = attributes({ classname: `${result.model}.${result.collection}`, name, time: result.total_llm_secs });
  const detail = escape(
    result.last_build_error ?? result.server_message ?? result.test_vectors?.failures.join("\n") ?? "",
  );
  const kind = result.failure_kind ?? "";
  const wrong = wrongPassKind(result);
  const body = {
    success: wrong ? `<failure${attributes({ type: wrong, message: result.why_not_verified ?? wrong })}/>` : "",
    failed: `<failure${attributes({ type: kind, message: kind })}>${detail}</failure>`,
    skipped: `<skipped${attributes({ message: result.skip_reason ?? "" })}/>`,
    error: `<error${attributes({ type: "error", message: result.error ?? "" })}/>`,
    pending: `<error${attributes({ type: "pending", message: "The trial has not finished." })}/>`,
  }[result.status];
  const own = properties({
    ...rungs((name) => formatTrialRung(result, name)),
    verified: result.verified?.toString(),
    why_not_verified: result.why_not_verified,
    unverifiable: result.unverifiable,
    safe_share: result.safety?.safe_share === undefined ? undefined : fraction(result.safety.safe_share),
    port_score: typeof result.port_score === "number" ? fraction(result.port_score) : undefined,
    trivial: result.trivial ? "true" : undefined,
    coverage: result.coverage && coverageText(result.coverage),
    clean: result.clean?.toString(),
    memory_errors: result.memory_errors && (result.memory_errors.join("; ") || "none"),
    symbols_missing: result.symbols && (result.symbols.missing.join("; ") || "none"),
    symbols_unreached: result.symbols?.unreached && (result.symbols.unreached.join("; ") || "none"),
    calls: result.agent?.calls,
    stopped_by: result.agent?.stopped_by,
    ...Object.fromEntries(metricFacts(result.metrics)),
  });
  return `    <testcase${head}>${own}${body}</testcase>`;
}

/** One that is undefined is left out. */
type Properties = Record<string, string | number | undefined>;

function headline(row: LeaderboardRow): Properties {
  return {
    rank: row.rank ?? "none",
    ranked_by: row.ranked_by ?? "pass",
    pass_rate: percent(row.pass_rate),
    ...(row.pass_rate_bounds && { pass_rate_bounds: bounds(row) }),
    ...(row.trivial_count > 0 && {
      trivial_count: row.trivial_count,
      nontrivial_pass_rate: percent(row.nontrivial_pass_rate),
    }),
    ...(row.coverage && { coverage: coverageText(row.coverage) }),
    ...(row.provenance.project && { project: "true", crates: listCrates(row.provenance).join("; ") || "none" }),
    ...(row.provenance.safe_only && { safe_only: "true" }),
    ...(row.provenance.packages.length > 0 && { packages: row.provenance.packages.join("; ") }),
    ...(row.warnings && { warning: formatWarnings(row) }),
    ...(row.lost_calls && { lost_calls: row.lost_calls, lost_cost: dollars(row.lost_cost_usd ?? null) }),
    ...(usedCache(row) && { cache_saving: cacheSaving(row) }),
    ...Object.fromEntries(metricColumns([row]).map(({ title, cell }) => [title, cell(row)])),
  };
}

function portAndClean(row: LeaderboardRow, pairs: Comparison[]): Properties {
  const estimate = (figure: HeadlineFigure, name: string, comparisonName: string) => ({
    [name]: formatFigure(row, figure),
    [`${name}_ci`]: formatInterval(row, figure),
    [comparisonName]: describeLeadIn(pairs, figure, row.model),
  });
  return {
    ...(hasPortFigures([row]) && {
      ...estimate("port", "port_score", "port_score_comparison"),
      ...estimate("verified", "verified_rate", "verified_comparison"),
      unverifiable_count: row.unverifiable_count ?? 0,
    }),
    ...(hasCleanRate([row]) && estimate("clean", "clean_pass_rate", "clean_comparison")),
  };
}

function contestant({ kind = "model", agent }: LeaderboardRow): Properties {
  if (!agent) return { kind };
  return { kind, agent: agentText(agent), agent_model: agent.model, limits: limitsText(agent) };
}

function rungs(valueOf: (name: keyof Ladder) => string): Properties {
  return Object.fromEntries(RUNGS.map((name) => [name, valueOf(name)]));
}

function properties(values: Properties): string {
  const each = Object.entries(values).map(([name, value]) =>
    value === undefined ? "" : `<property${attributes({ name, value })}/>`,
  );
  return `<properties>${each.join("")}</properties>`;
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escape(String(value)).replaceAll("\n", "&#10;")}"`)
    .join("");
}

/** XML has no way to write a control character, half a surrogate pair, U+FFFE or U+FFFF. */
function escape(text: string): string {
  return printable(text)
    .replace(/[\p{Surrogate}\ufffe\uffff]/gu, "\ufffd")
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
