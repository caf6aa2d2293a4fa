import { groupBy, sum } from "../../domain/lists.ts";
import { type Ladder, RUNGS } from "../../domain/measures/schemas.ts";
import type { Comparison, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { printable } from "../../domain/text/display.ts";
import { countByStatus } from "../stats/figures.ts";
import {
  cleanInterval,
  describeCleanLead,
  coverageText,
  fraction,
  hasCleanRate,
  hasPortFigures,
  portInterval,
  describeLeadIn,
  verifiedInterval,
} from "../words/port.ts";
import { listCrates } from "../words/conditions-text.ts";
import { agentText, hasAgents, limitsText } from "../words/contestants.ts";
import { metricAverages, metricFacts } from "../words/measures.ts";
import {
  bounds,
  cacheSaving,
  formatRowLabel,
  percent,
  rung,
  formatTrialRung,
  usedCache,
  formatWarnings,
} from "../words/wording.ts";
import type { Pieces } from "./pieces.ts";

/** A suite for each model and a case for each trial. A pending trial is an error, so that CI cannot go green on it. */
export function* renderJunit({ leaderboard, results, comparisons }: TranslationReport): Pieces {
  const byModel = groupBy(results, ({ model }) => model);
  const sampled = results.some(({ sample }) => sample > 1);
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield `<testsuites${attributes({ name: "oxbench", ...totals(results) })}>\n`;
  for (const row of leaderboard) {
    const own = byModel.get(row.model) ?? [];
    yield `  <testsuite${attributes({ name: formatRowLabel(row), ...totals(own) })}>\n`;
    yield `    ${properties({ ...rungs((name) => rung(row.ladder[name])), ...headline(row), ...port(row, comparisons), ...clean(row, comparisons), ...(hasAgents(leaderboard) && contestant(row)) })}\n`;
    for (const result of own) yield `${testCase(result, sampled)}\n`;
    yield "  </testsuite>\n";
  }
  yield "</testsuites>\n";
}

function totals(results: TranslationResult[]) {
  const {
    total_programs: tests,
    failed_count: failures,
    skipped_count: skipped,
    error_count,
    pending_count,
  } = countByStatus(results);
  const time = sum(results.map(({ total_llm_secs }) => total_llm_secs)).toFixed(3);
  return { tests, failures, errors: error_count + pending_count, skipped, time };
}

function testCase(result: TranslationResult, sampled: boolean): string {
  const name = sampled ? `${result.program} #${result.sample}` : result.program;
  const head = attributes({ classname: `${result.model}.${result.collection}`, name, time: result.total_llm_secs });
  const detail = escape(
    result.last_build_error ?? result.server_message ?? result.test_vectors?.failures.join("\n") ?? "",
  );
  const kind = result.failure_kind ?? "";
  const body = {
    success: "",
    failed: `<failure${attributes({ type: kind, message: kind })}>${detail}</failure>`,
    skipped: `<skipped${attributes({ message: result.skip_reason ?? "" })}/>`,
    error: `<error${attributes({ type: "error", message: result.error ?? "" })}/>`,
    pending: `<error${attributes({ type: "pending", message: "The trial has not finished." })}/>`,
  }[result.status];
  const own = properties({
    ...rungs((name) => formatTrialRung(result, name)),
    ...(typeof result.verified === "boolean" && { verified: String(result.verified) }),
    ...(result.why_not_verified && { why_not_verified: result.why_not_verified }),
    ...(result.unverifiable && { unverifiable: result.unverifiable }),
    ...(result.safety?.safe_share !== undefined && { safe_share: fraction(result.safety.safe_share) }),
    ...(typeof result.port_score === "number" && { port_score: fraction(result.port_score) }),
    ...(result.trivial && { trivial: "true" }),
    ...(result.coverage && { coverage: coverageText(result.coverage) }),
    ...(result.clean !== undefined && { clean: String(result.clean) }),
    ...(result.memory_errors && { memory_errors: result.memory_errors.join("; ") || "none" }),
    ...(result.agent && { calls: result.agent.calls }),
    ...(result.agent?.stopped_by && { stopped_by: result.agent.stopped_by }),
    ...Object.fromEntries(metricFacts(result.metrics)),
  });
  return `    <testcase${head}>${own}${body}</testcase>`;
}

type Properties = Record<string, string | number>;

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
    ...(usedCache(row) && { cache_saving: cacheSaving(row) }),
    ...Object.fromEntries(metricAverages([row]).map(({ title, text }) => [title, text(row)])),
  };
}

function port(row: LeaderboardRow, pairs: Comparison[]): Properties {
  if (!hasPortFigures([row])) return {};
  const [ofPort, ofVerified] = [describeLeadIn(pairs, "port", row.model), describeLeadIn(pairs, "verified", row.model)];
  return {
    port_score: fraction(row.port_score),
    port_score_ci: portInterval(row),
    ...(ofPort && { port_score_comparison: ofPort }),
    verified_rate: percent(row.verified_rate),
    verified_rate_ci: verifiedInterval(row),
    ...(ofVerified && { verified_comparison: ofVerified }),
    unverifiable_count: row.unverifiable_count ?? 0,
  };
}

function clean(row: LeaderboardRow, pairs: Comparison[]): Properties {
  if (!hasCleanRate([row])) return {};
  const reading = describeCleanLead(pairs, row.model);
  return {
    clean_pass_rate: percent(row.clean_pass_rate),
    clean_pass_rate_ci: cleanInterval(row),
    ...(reading && { clean_comparison: reading }),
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
  const each = Object.entries(values).map(([name, value]) => `<property${attributes({ name, value })}/>`);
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
