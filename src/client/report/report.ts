import { comparisonsOf } from "../../domain/comparisons.ts";
import { countsOf, figuresOf } from "../../domain/figures.ts";
import { groupBy } from "../../domain/grouping.ts";
import { Conditions, type LeaderboardRow, type TranslationReport } from "../../domain/report.ts";
import { isFinished, type TranslationResult } from "../../domain/result.ts";
import { readTrials } from "../../store/results.ts";
import type { Run } from "../run/run.ts";
import { type Entrant, entrantsOf, type Entry, type RunTrials } from "./entrants.ts";

/** A report, and for each of its results, in order, where that trial's records are. */
export interface Findings {
  report: TranslationReport;
  entries: Entry[];
}

export async function withTrials(run: Run): Promise<RunTrials> {
  return { ...run, trials: await readTrials(run.records, run.manifest) };
}

export function findingsOf(runs: RunTrials[]): Findings {
  const entrants = entrantsOf(runs);
  const entries = entrants.flatMap((entrant) => entrant.entries);
  const results = entries.map(({ result }) => result);
  const groups = groupsOf(entrants);
  const standings = groups.flatMap((group, index) => ranked(group, index + 1));
  const differs = (key: keyof Conditions) =>
    new Set(groups.map((group) => JSON.stringify(conditionsOfGroup(group)?.[key]))).size > 1;
  const report: TranslationReport = {
    format_version: 1,
    run_dir: runs[0]?.folder ?? "",
    runs: [...new Map(runs.map(({ manifest }) => [manifest.id, manifest.name])).values()],
    ...countsOf(results),
    leaderboard: standings.map(({ row }) => row),
    comparisons: comparisonsOf(standings.map(({ row: { model, group }, results }) => ({ model, group, results }))),
    differences: Conditions.keyof().options.filter(differs),
    changes: runs.some(({ manifest }) => manifest.regradeOf) ? results.flatMap(changeOf) : undefined,
    results,
  };
  return { report, entries };
}

/** A row that never built anything has no toolchain, which is no reason to set it apart. */
function groupsOf(entrants: Entrant[]): Entrant[][] {
  const alike = groupBy(entrants, ({ conditions: { toolchains, ...rest } }) => JSON.stringify(rest));
  return [...alike.values()].flatMap((group) => {
    const usual = conditionsOfGroup(group)?.toolchains;
    return [
      ...groupBy(group, ({ conditions: { toolchains } }) =>
        String(toolchains.length > 0 ? toolchains : usual),
      ).values(),
    ];
  });
}

function conditionsOfGroup(group: Entrant[]): Conditions | undefined {
  return (group.find(({ conditions }) => conditions.toolchains.length > 0) ?? group[0])?.conditions;
}

function ranked(entrants: Entrant[], group: number): { row: LeaderboardRow; results: TranslationResult[] }[] {
  const rows = entrants.map(({ name, entries, provenance }) => {
    const results = entries.map(({ result }) => result);
    const figures = (some: TranslationResult[]) => figuresOf(some, provenance.max_attempts);
    const collections = [...groupBy(results, ({ collection }) => collection)];
    const whole = figures(results);
    const each = collections.map(([collection, own]) => ({
      collection,
      ...(collections.length > 1 ? figures(own) : whole),
    }));
    return { results, name, whole, collections: each, provenance };
  });
  const rateOf = ({ whole }: (typeof rows)[number]) => whole.pass_rate ?? -1;
  rows.sort((a, b) => rateOf(b) - rateOf(a) || (b.whole.idiomaticity ?? 0) - (a.whole.idiomaticity ?? 0));
  return rows.map((each) => {
    const { results, name, whole, collections, provenance } = each;
    const rank = whole.pass_rate === null ? null : 1 + rows.filter((other) => rateOf(other) > rateOf(each)).length;
    return { results, row: { model: name, group, rank, ...whole, collections, provenance } };
  });
}

function changeOf({ model, collection, program, sample, status, failure_kind, earlier }: TranslationResult) {
  const compared = earlier && isFinished(earlier) && isFinished({ status });
  if (!compared || (earlier.status === status && earlier.failure_kind === failure_kind)) return [];
  return [{ model, collection, program, sample, before: earlier, after: { status, failure_kind } }];
}
