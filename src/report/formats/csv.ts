import { stringify } from "csv-stringify/sync";
import type { LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { printable } from "../../domain/text/display.ts";
import type { HeadlineFigure } from "../stats/headline-figures.ts";
import { metricNames, reasonsUnmeasured } from "../words/measures.ts";
import { listCrates } from "../words/conditions-text.ts";
import { hasAgents } from "../words/agent-text.ts";
import { describeLeadIn } from "../words/comparison-text.ts";
import { formatWarnings } from "../words/row-text.ts";

/** By their names. `row` is the trial's row of the leaderboard, and so the same on all of a model's lines. */
type Columns = Record<string, (result: TranslationResult, row: LeaderboardRow) => string | number | null | undefined>;

/** llm_translation's columns first, in its order. Scripts may read by position, so a new column goes last of all. */
const COLUMNS: Columns = {
  program: (r) => r.program,
  collection: (r) => r.collection,
  type: (r) => r.type,
  status: (r) => r.status,
  attempts: (r) => r.attempts,
  tests_passed: (r) => r.test_vectors?.passed,
  tests_total: (r) => r.test_vectors?.total,
  idiomaticity: (r) => r.idiomaticity?.score,
  input_tokens: (r) => r.input_tokens,
  output_tokens: (r) => r.output_tokens,
  total_tokens: (r) => r.total_tokens,
  llm_secs: (r) => r.total_llm_secs,
  model: (r) => r.model,
  sample: (r) => r.sample,
  failure_kind: (r) => r.failure_kind,
  cost_usd: (r) => r.cost_usd,
  builds: (r) => r.ladder?.builds,
  behaves: (r) => r.ladder?.behaves,
  idiomatic: (r) => r.ladder?.idiomatic,
  fast: (r) => r.ladder?.fast,
  not_measured: (r) =>
    reasonsUnmeasured(r)
      .map(([what, why]) => `${what}: ${why}`)
      .join("; "),
  holdout_passed: (r) => r.holdout?.passed,
  holdout_total: (r) => r.holdout?.total,
  differential_compared: (r) => r.differential?.compared,
  differential_diverged: (r) => r.differential?.diverged,
  time_ratio: (r) => r.speed?.time_ratio,
  memory_ratio: (r) => r.speed?.memory_ratio,
  unsafety: (r) => r.safety?.unsafety,
  unsafe_outside_boundary: (r) => r.safety?.unsafe_outside_boundary,
  libc_calls: (r) => r.safety?.libc_calls,
  naming_warnings: (r) => r.safety?.naming_warnings,
  rustc_warnings: (r) => r.safety?.rustc_warnings,
  max_cognitive_complexity: (r) => r.safety?.max_cognitive_complexity,
  rustfmt_clean: (r) => r.safety?.rustfmt_clean?.toString(),
  note: (_, row) => (row.provenance.skip_tests ? "build only" : ""),
  trivial: (r) => r.trivial?.toString(),
  rank: (_, row) => row.rank,
  pass_rate: (_, row) => row.pass_rate,
  trivial_count: (_, row) => row.trivial_count,
  nontrivial_pass_rate: (_, row) => row.nontrivial_pass_rate,
  pass_rate_at_least: (_, row) => row.pass_rate_bounds?.[0],
  pass_rate_at_most: (_, row) => row.pass_rate_bounds?.[1],
  project: (_, row) => row.provenance.project.toString(),
  crates: (_, row) => listCrates(row.provenance).join("; "),
  safe_only: (_, row) => row.provenance.safe_only.toString(),
  warning: (_, row) => formatWarnings(row),
  cached_tokens: (r) => r.cached_tokens,
  cache_write_tokens: (r) => r.cache_write_tokens,
  cache_saving_usd: (r) => r.cache_saving_usd,
  server_message: (r) => r.server_message,
  limit_warning: (r) => r.limit_warning,
  differential_searched: (r) => r.differential?.searched,
};

const AGENT_COLUMNS: Columns = {
  kind: (_, row) => row.kind,
  agent: (_, row) => row.agent?.name,
  agent_version: (_, row) => row.agent?.version,
  agent_model: (_, row) => row.agent?.model,
  max_calls: ({ agent }) => agent?.limits.max_calls,
  max_cost: ({ agent }) => agent?.limits.max_cost,
  timeout_secs: ({ agent }) => agent?.limits.timeout_secs,
  calls: ({ agent }) => agent?.calls,
  abandoned_calls: ({ agent }) => agent && (agent.abandoned_calls ?? 0),
  stopped_by: ({ agent }) => agent?.stopped_by,
  agent_efforts: ({ agent }) => agent?.efforts?.join(", "),
  left_out: ({ agent }) => agent?.left_out?.join(", "),
};

const COVERAGE_COLUMNS: Columns = {
  coverage_lines: ({ coverage }) => coverage?.lines,
  coverage_branches: ({ coverage }) => coverage?.branches,
};

const SYMBOL_COLUMNS: Columns = {
  symbols_missing: ({ symbols }) => symbols?.missing.join("; "),
  symbols_unreached: ({ symbols }) => symbols?.unreached?.join("; "),
};

const SPEED_COLUMNS: Columns = {
  time_ratio_low: ({ speed }) => speed?.time_spread?.[0],
  time_ratio_high: ({ speed }) => speed?.time_spread?.[1],
  memory_ratio_low: ({ speed }) => speed?.memory_spread?.[0],
  memory_ratio_high: ({ speed }) => speed?.memory_spread?.[1],
  timed_on: ({ speed, startup }) => (speed ?? startup)?.timed_on,
  startup_time_ratio: ({ startup }) => startup?.time_ratio,
  startup_memory_ratio: ({ startup }) => startup?.memory_ratio,
  workload_failure: ({ workload_failure }) => workload_failure?.what,
  mean_time_ratio: (_, row) => row.speed?.time_ratio,
  mean_memory_ratio: (_, row) => row.speed?.memory_ratio,
};

const COST_COLUMNS: Columns = {
  lost_calls: ({ lost_calls = 0 }) => lost_calls,
  lost_cost_usd: ({ lost_cost_usd = 0 }) => lost_cost_usd,
  estimated_cost_usd: ({ estimated_cost_usd = 0 }) => estimated_cost_usd,
  price_assumed: ({ price_assumed = false }) => price_assumed.toString(),
};

const PACKAGE_COLUMNS: Columns = { packages: (_, row) => row.provenance.packages.join("; ") };

const cleanColumns = (report: TranslationReport): Columns => ({
  memory_errors: ({ memory_errors }) => memory_errors?.length,
  clean: ({ clean }) => clean?.toString(),
  clean_pass_rate: (_, row) => row.clean_pass_rate,
  clean_pass_rate_low: (_, row) => row.clean_pass_rate_ci?.[0],
  clean_pass_rate_high: (_, row) => row.clean_pass_rate_ci?.[1],
  clean_comparison: leadColumn(report, "clean"),
});

/** Gives a row's lead in a figure. It is worked out once for each row, not for each trial. */
function leadColumn({ leaderboard, comparisons }: TranslationReport, figure: HeadlineFigure): Columns[string] {
  const leads = new Map(leaderboard.map(({ model }) => [model, describeLeadIn(comparisons, figure, model)]));
  return ({ model }) => leads.get(model);
}

function rankingColumns(report: TranslationReport): Columns {
  return {
    verified: ({ verified }) => verified?.toString(),
    why_not_verified: (result) => result.why_not_verified,
    unverifiable: (result) => result.unverifiable,
    safe_share: ({ safety }) => safety?.safe_share,
    port_score: (result) => result.port_score,
    ranked_by: (_, row) => row.ranked_by,
    mean_port_score: (_, row) => row.port_score,
    mean_port_score_low: (_, row) => row.port_score_ci?.[0],
    mean_port_score_high: (_, row) => row.port_score_ci?.[1],
    port_score_comparison: leadColumn(report, "port"),
    verified_rate: (_, row) => row.verified_rate,
    verified_rate_low: (_, row) => row.verified_rate_ci?.[0],
    verified_rate_high: (_, row) => row.verified_rate_ci?.[1],
    verified_comparison: leadColumn(report, "verified"),
    unverifiable_count: (_, row) => row.unverifiable_count,
  };
}

export function* renderCsv(report: TranslationReport): Iterable<string> {
  const { results, leaderboard } = report;
  const metricColumn = (name: string): Columns => ({ [name]: ({ metrics }) => metrics?.[name]?.value });
  const columns = [
    COLUMNS,
    ...metricNames(results).map(metricColumn),
    hasAgents(leaderboard) && AGENT_COLUMNS,
    results.some(({ coverage }) => coverage) && COVERAGE_COLUMNS,
    results.some(({ clean }) => clean !== undefined) && cleanColumns(report),
    leaderboard.some(({ provenance }) => provenance.packages.length > 0) && PACKAGE_COLUMNS,
    rankingColumns(report),
    COST_COLUMNS,
    results.some(({ symbols }) => symbols) && SYMBOL_COLUMNS,
    results.some((r) => r.speed?.timed_on ?? r.startup ?? r.workload_failure) && SPEED_COLUMNS,
  ].flatMap((set) => Object.entries(set || {}));

  const rows = new Map(leaderboard.map((row) => [row.model, row]));
  const options = { escape_formulas: true, cast: { string: printable } };
  yield stringify([columns.map(([name]) => name)], options);
  for (const result of results) {
    const row = rows.get(result.model);
    yield stringify([columns.map(([, cell]) => row && cell(result, row))], options);
  }
}
