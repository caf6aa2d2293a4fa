import { joinVersions } from "../domain/agents/agent.ts";
import { namesIn } from "../domain/agents/conversation.ts";
import type { Model } from "../domain/calls/model.ts";
import { groupBy, sum } from "../domain/lists.ts";
import { countTrials } from "../domain/manifest.ts";
import type { AgentFigures, LeaderboardRow, TranslationReport } from "../domain/report.ts";
import { isFinished, isJudged, type TranslationResult } from "../domain/result.ts";
import type { RankBy } from "../domain/settings.ts";
import type { Run } from "../runs/run.ts";
import { readTrials, requireRoomForTrials } from "../store/results.ts";
import { compareRows } from "./stats/comparisons.ts";
import { countByStatus, computeFigures } from "./stats/figures.ts";
import { differencesAmong, groupComparableRows, rank, type RankedRow } from "./stats/ranking.ts";
import { mergeRows, type RowTrial, inMergingOrder, type RunTrials } from "./stats/rows.ts";
import { findSettingWarnings } from "./words/setting-warnings.ts";

/** A report, and for each of its results, in order, where that trial's records are. */
export interface FullReport {
  report: TranslationReport;
  entries: RowTrial[];
}

export async function readReport(runs: Run[], rankBy?: RankBy): Promise<FullReport> {
  requireRoomForTrials(sum(runs.map(({ manifest }) => countTrials(manifest))));
  const withTrials = async (run: Run) => ({ ...run, trials: await readTrials(run.records, run.manifest) });
  return buildReport(await Promise.all(runs.map(withTrials)), rankBy);
}

/** What the runs were started with, if they agree. */
function storedRankBy(runs: RunTrials[]): RankBy {
  const [first = "port", ...others] = runs.map(({ manifest }) => manifest.pace.rankBy ?? "port");
  return others.every((other) => other === first) ? first : "port";
}

export function buildReport(named: RunTrials[], rankBy = storedRankBy(named)): FullReport {
  const runs = inMergingOrder(named);
  const mergedRows = mergeRows(runs);
  const entries = mergedRows.flatMap((mergedRow) => mergedRow.entries);
  const results = entries.map(({ result }) => result);
  const groups = groupComparableRows(mergedRows);
  const rows = groups.flatMap((group, index) => rank(group.mergedRows, index + 1, rankBy));
  const report: TranslationReport = {
    format_version: 1,
    run_dir: named[0]?.folder ?? "",
    runs: runs.map(({ manifest }) => manifest.name),
    ...countByStatus(results),
    rank_by: rankBy,
    leaderboard: rows.map(toLeaderboardRow),
    comparisons: compareRows(rows),
    differences: differencesAmong(groups),
    changes: runs.some(({ manifest }) => manifest.regradeOf) ? results.flatMap(toVerdictChange) : undefined,
    results,
  };
  return { report, entries };
}

function toLeaderboardRow({ name, model, results, group, placing, figures, provenance }: RankedRow): LeaderboardRow {
  const byCollection = [...groupBy(results, ({ collection }) => collection)];
  const collections = byCollection.map(([collection, own]) => ({
    collection,
    ...(byCollection.length > 1 ? computeFigures(own, provenance.max_attempts) : figures),
  }));
  const warnings = findSettingWarnings(model, results);
  const agent = computeAgentFigures(model, results);
  return {
    model: name,
    kind: model.kind === "client" ? "model" : model.kind,
    ...(agent && { agent }),
    group,
    ...placing,
    ...figures,
    collections,
    provenance,
    ...(warnings.length > 0 && { warnings }),
  };
}

function computeAgentFigures(model: Model, results: TranslationResult[]): AgentFigures | undefined {
  if (model.kind !== "agent") return undefined;
  const { agent, provider, id } = model;
  const causes = results.filter(isJudged).flatMap((result) => result.agent?.stopped_by ?? []);
  const byCause = groupBy(causes.sort(), (cause) => cause);
  return {
    name: agent.name,
    version: joinVersions([agent.version, ...results.flatMap((result) => result.agent?.version ?? [])]),
    model: `${provider}/${id}`,
    limits: {
      max_calls: agent.maxCalls,
      max_cost: agent.maxCost,
      timeout_secs: agent.timeoutSecs,
      calls_per_lines: agent.callsPerLines,
      secs_per_lines: agent.secsPerLines,
    },
    calls: sum(results.map((result) => result.agent?.calls ?? 0)),
    efforts: namesIn(results.map((result) => result.agent?.efforts)),
    left_out: namesIn(results.map((result) => result.agent?.left_out)),
    abandoned_calls: sum(results.map((result) => result.agent?.abandoned_calls ?? 0)),
    stopped_by: Object.fromEntries([...byCause].map(([cause, own]) => [cause, own.length])),
  };
}

function toVerdictChange({ model, collection, program, sample, status, failure_kind, earlier }: TranslationResult) {
  const compared = earlier && isFinished(earlier) && isFinished({ status });
  if (!compared || (earlier.status === status && earlier.failure_kind === failure_kind)) return [];
  return [{ model, collection, program, sample, before: earlier, after: { status, failure_kind } }];
}
