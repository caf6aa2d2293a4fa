import { groupBy, sum } from "../domain/lists.ts";
import { countTrials } from "../domain/manifest.ts";
import type { LeaderboardRow, TranslationReport } from "../domain/report.ts";
import { isFinished, type TranslationResult } from "../domain/result.ts";
import type { RankBy } from "../domain/settings.ts";
import type { Run } from "../runs/run.ts";
import { readTrials, requireRoomForTrials } from "../store/results.ts";
import { compareRows } from "./stats/comparisons.ts";
import { computeAgentFigures, getContestantKind } from "./stats/contestant.ts";
import { countByStatus, computeFigures } from "./stats/figures.ts";
import { differencesAmong, groupComparableRows } from "./stats/groups.ts";
import { rank } from "./stats/ranking.ts";
import { type MergedRow, mergeRows, type RowTrial, inMergingOrder, type RunTrials } from "./stats/rows.ts";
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
  const standings = groups.flatMap((group, index) => standingsOf(group.mergedRows, index + 1, rankBy));
  const report: TranslationReport = {
    format_version: 1,
    run_dir: named[0]?.folder ?? "",
    runs: runs.map(({ manifest }) => manifest.name),
    ...countByStatus(results),
    rank_by: rankBy,
    leaderboard: standings.map(({ row }) => row),
    comparisons: compareRows(standings.map(({ row: { model, group }, results }) => ({ model, group, results }))),
    differences: differencesAmong(groups),
    changes: runs.some(({ manifest }) => manifest.regradeOf) ? results.flatMap(changeOf) : undefined,
    results,
  };
  return { report, entries };
}

function standingsOf(
  mergedRows: MergedRow[],
  group: number,
  rankBy: RankBy,
): { row: LeaderboardRow; results: TranslationResult[] }[] {
  const rows = mergedRows.map(({ name, model, entries, contested, provenance }) => {
    const all = entries.map(({ result }) => result);
    const figures = computeFigures(all, provenance.max_attempts);
    const byCollection = [...groupBy(all, ({ collection }) => collection)];
    const collections = byCollection.map(([collection, own]) => ({
      collection,
      ...(byCollection.length > 1 ? computeFigures(own, provenance.max_attempts) : figures),
    }));
    const warnings = findSettingWarnings(model, all);
    const agent = computeAgentFigures(model, all);
    const contestant = { kind: getContestantKind(model), ...(agent && { agent }) };
    return { model: name, contestant, results: contested, figures, collections, provenance, warnings };
  });
  return rank(rows, rankBy).map(
    ({ model, contestant, results, placing, figures, collections, provenance, warnings }) => ({
      results,
      row: {
        model,
        ...contestant,
        group,
        ...placing,
        ...figures,
        collections,
        provenance,
        ...(warnings.length > 0 && { warnings }),
      },
    }),
  );
}

function changeOf({ model, collection, program, sample, status, failure_kind, earlier }: TranslationResult) {
  const compared = earlier && isFinished(earlier) && isFinished({ status });
  if (!compared || (earlier.status === status && earlier.failure_kind === failure_kind)) return [];
  return [{ model, collection, program, sample, before: earlier, after: { status, failure_kind } }];
}
