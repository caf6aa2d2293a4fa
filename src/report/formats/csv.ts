import { stringify } from "csv-stringify/sync";
import type { Comparison, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { printable } from "../../domain/text/display.ts";
import { metricNames, reasonsUnmeasured } from "../words/measures.ts";
import { cleanReadingOf, readingIn } from "../words/port.ts";
import { cratesOf } from "../words/conditions-text.ts";
import { hasAgents } from "../words/contestants.ts";
import { warningsOf } from "../words/wording.ts";
import { type Pieces, slices } from "./pieces.ts";

/** llm_translation's columns first, in its order. */
const COLUMNS: Record<string, (result: TranslationResult) => string | number | null | undefined> = {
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
};

/** Each trial's line ends with the headline and conditions of its model, the same on all its lines. */
const MODEL_COLUMNS: Record<string, (row: LeaderboardRow) => string | number | null | undefined> = {
  rank: (row) => row.rank,
  pass_rate: (row) => row.pass_rate,
  trivial_count: (row) => row.trivial_count,
  nontrivial_pass_rate: (row) => row.nontrivial_pass_rate,
  pass_rate_at_least: (row) => row.pass_rate_bounds?.[0],
  pass_rate_at_most: (row) => row.pass_rate_bounds?.[1],
  project: (row) => row.provenance.project.toString(),
  crates: (row) => cratesOf(row.provenance).join("; "),
  safe_only: (row) => row.provenance.safe_only.toString(),
  warning: warningsOf,
};

/** A trial's own. They come after the model's, so that no older column moves. */
const CALL_COLUMNS = [
  "cached_tokens",
  "cache_write_tokens",
  "cache_saving_usd",
  "server_message",
  "limit_warning",
] as const;

type AgentCell = (result: TranslationResult, row?: LeaderboardRow) => string | number | undefined;

/** Only in a report that has an agent, and after those above, so that no older column moves. */
const AGENT_COLUMNS: Record<string, AgentCell> = {
  kind: (_, row) => row?.kind,
  agent: (_, row) => row?.agent?.name,
  agent_version: (_, row) => row?.agent?.version,
  agent_model: (_, row) => row?.agent?.model,
  max_calls: (_, row) => row?.agent?.limits.max_calls,
  max_cost: (_, row) => row?.agent?.limits.max_cost,
  timeout_secs: (_, row) => row?.agent?.limits.timeout_secs,
  calls: ({ agent }) => agent?.calls,
  abandoned_calls: ({ agent }) => agent && (agent.abandoned_calls ?? 0),
  stopped_by: ({ agent }) => agent?.stopped_by,
};

type LaterCell = (result: TranslationResult, row?: LeaderboardRow) => string | number | null | undefined;

/** Each set comes after all the others, and only in a report that has its figures. */
const COVERAGE_COLUMNS: Record<string, LaterCell> = {
  coverage_lines: ({ coverage }) => coverage?.lines,
  coverage_branches: ({ coverage }) => coverage?.branches,
};

const PACKAGE_COLUMNS: Record<string, LaterCell> = { packages: (_, row) => row?.provenance.packages.join("; ") };

const cleanColumns = (readings: Map<string, string | undefined>): Record<string, LaterCell> => ({
  memory_errors: ({ memory_errors }) => memory_errors?.length,
  clean: ({ clean }) => clean?.toString(),
  clean_pass_rate: (_, row) => row?.clean_pass_rate,
  clean_pass_rate_low: (_, row) => row?.clean_pass_rate_ci?.[0],
  clean_pass_rate_high: (_, row) => row?.clean_pass_rate_ci?.[1],
  clean_comparison: ({ model }) => readings.get(model),
});

/** In every report, after all the others. */
function rankingColumns(rows: LeaderboardRow[], pairs: Comparison[]): Record<string, LaterCell> {
  const readings = (figure: "port" | "verified") =>
    new Map(rows.map(({ model }) => [model, readingIn(pairs, figure, model)]));
  const [ofPort, ofVerified] = [readings("port"), readings("verified")];
  return {
    verified: ({ verified }) => verified?.toString(),
    why_not_verified: (result) => result.why_not_verified,
    unverifiable: (result) => result.unverifiable,
    safe_share: ({ safety }) => safety?.safe_share,
    port_score: (result) => result.port_score,
    ranked_by: (_, row) => row?.ranked_by,
    mean_port_score: (_, row) => row?.port_score,
    mean_port_score_low: (_, row) => row?.port_score_ci?.[0],
    mean_port_score_high: (_, row) => row?.port_score_ci?.[1],
    port_score_comparison: ({ model }) => ofPort.get(model),
    verified_rate: (_, row) => row?.verified_rate,
    verified_rate_low: (_, row) => row?.verified_rate_ci?.[0],
    verified_rate_high: (_, row) => row?.verified_rate_ci?.[1],
    verified_comparison: ({ model }) => ofVerified.get(model),
    unverifiable_count: (_, row) => row?.unverifiable_count,
  };
}

export function* csvOf({ results, leaderboard, comparisons }: TranslationReport): Pieces {
  const byModel = new Map(leaderboard.map((row) => [row.model, row]));
  const metrics = metricNames(results);
  const agentColumns = hasAgents(leaderboard) ? AGENT_COLUMNS : {};
  const readings = new Map(leaderboard.map(({ model }) => [model, cleanReadingOf(comparisons, model)]));
  const laterColumns = {
    ...(results.some(({ coverage }) => coverage) && COVERAGE_COLUMNS),
    ...(results.some(({ clean }) => clean !== undefined) && cleanColumns(readings)),
    ...(leaderboard.some(({ provenance }) => provenance.packages.length > 0) && PACKAGE_COLUMNS),
    ...rankingColumns(leaderboard, comparisons),
  };
  const cellsOf = (result: TranslationResult) => {
    const row = byModel.get(result.model);
    return [
      ...Object.values(COLUMNS).map((valueOf) => valueOf(result)),
      row?.provenance.skip_tests ? "build only" : "",
      result.trivial?.toString(),
      ...Object.values(MODEL_COLUMNS).map((valueOf) => row && valueOf(row)),
      ...CALL_COLUMNS.map((name) => result[name]),
      ...metrics.map((name) => result.metrics?.[name]?.value),
      ...Object.values(agentColumns).map((valueOf) => valueOf(result, row)),
      ...Object.values(laterColumns).map((valueOf) => valueOf(result, row)),
    ];
  };
  const header = [
    ...Object.keys(COLUMNS),
    "note",
    "trivial",
    ...Object.keys(MODEL_COLUMNS),
    ...CALL_COLUMNS,
    ...metrics,
    ...Object.keys(agentColumns),
    ...Object.keys(laterColumns),
  ];
  const options = { escape_formulas: true, cast: { string: printable } };
  yield stringify([header], options);
  for (const some of slices(results, 50)) yield stringify(some.map(cellsOf), options);
}
