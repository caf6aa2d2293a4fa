import { FORMAT_VERSION, type Manifest } from "../../domain/manifest.ts";
import { roundUsd } from "../../domain/outcome.ts";
import { isFinished, type ProgramStatus, type TranslationResult } from "../../domain/result.ts";

export interface RunResults {
  folder: string;
  manifest: Manifest;
  results: TranslationResult[];
}

export type TranslationReport = ReturnType<typeof reportOf>;

export function reportOf(runs: RunResults[]) {
  const results = runs.flatMap((run) => run.results);
  const models = [...new Set(results.map(({ model }) => model))];
  const leaderboard = models.map((model) =>
    rowOf(
      model,
      results.filter((result) => result.model === model),
    ),
  );
  return {
    format_version: FORMAT_VERSION,
    run_dir: runs[0]?.folder ?? "",
    build_only: runs.some(({ manifest }) => manifest.settings.skipTests),
    rounds: Math.max(...runs.map(({ manifest }) => manifest.rounds)),
    total_programs: results.length,
    success_count: count(results, "success"),
    failed_count: count(results, "failed"),
    skipped_count: count(results, "skipped"),
    error_count: count(results, "error"),
    pending_count: count(results, "pending"),
    regrade_of: runs[0]?.manifest.regradeOf?.name,
    changes: runs.some(({ manifest }) => manifest.regradeOf) ? results.flatMap(changeOf) : undefined,
    leaderboard: leaderboard.sort((a, b) => (b.pass_rate ?? -1) - (a.pass_rate ?? -1)),
    results,
  };
}

function changeOf({ model, collection, program, sample, status, failure_kind, earlier }: TranslationResult) {
  const compared = earlier && isFinished(earlier) && isFinished({ status });
  if (!compared || (earlier.status === status && earlier.failure_kind === failure_kind)) return [];
  return [{ model, collection, program, sample, before: earlier, after: { status, failure_kind } }];
}

const count = (results: TranslationResult[], status: ProgramStatus) =>
  results.filter((r) => r.status === status).length;

function rowOf(model: string, results: TranslationResult[]) {
  const [passed, judged] = [count(results, "success"), count(results, "success") + count(results, "failed")];
  const scores = results.flatMap(({ idiomaticity }) => idiomaticity?.score ?? []);
  const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
  return {
    model,
    passed,
    judged,
    pass_rate: judged > 0 ? passed / judged : null,
    idiomaticity: scores.length > 0 ? sum(scores) / scores.length : null,
    total_tokens: sum(results.map((result) => result.total_tokens)),
    cost_usd: results.some((r) => r.cost_usd === null) ? null : roundUsd(sum(results.map((r) => r.cost_usd ?? 0))),
    incomplete: count(results, "error") + count(results, "pending") > 0,
  };
}
