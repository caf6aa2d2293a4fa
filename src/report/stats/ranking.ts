/** Who is ranked against whom, and in what order. No row can gain by lacking a verdict or a measure. */
import { groupBy, sum } from "../../domain/lists.ts";
import {
  type Condition,
  CONDITIONS,
  type Conditions,
  differencesBetween,
  filledIn,
  isEmpty,
} from "../../domain/conditions.ts";
import { awaitsMeasuring } from "../../domain/measures/port.ts";
import type { Figures, Placing } from "../../domain/report.ts";
import { isFinished, isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import type { RankBy } from "../../domain/settings.ts";
import { computeFigures } from "./figures.ts";
import { allHave, gap, HEADLINE_FIGURES, rankingOrder } from "./headline-figures.ts";
import type { MergedRow } from "./rows.ts";
import { mixedGrading } from "./run-conditions.ts";
import type { TrialMeasure } from "./statistics.ts";

/** Rows that ran alike, and so are ranked against each other. */
interface RankingGroup {
  conditions: Conditions;
  mergedRows: MergedRow[];
}

/** A row with an empty condition may fit several groups. It joins one that has a run of its own, or else the first. */
export function groupComparableRows(mergedRows: MergedRow[]): RankingGroup[] {
  const blanks = ({ provenance }: MergedRow) => CONDITIONS.filter((key) => isEmpty(provenance, key)).length;
  const groups: RankingGroup[] = [];
  for (const mergedRow of mergedRows.toSorted((a, b) => blanks(a) - blanks(b))) {
    const { provenance } = mergedRow;
    const sharesARun = (other: MergedRow) => other.provenance.runs.some((run) => provenance.runs.includes(run));
    const fitting = groups.filter(({ conditions }) => differencesBetween(conditions, provenance).length === 0);
    const group = fitting.find((each) => each.mergedRows.some(sharesARun)) ?? fitting[0];
    if (group) {
      group.mergedRows.push(mergedRow);
      group.conditions = filledIn(group.conditions, provenance);
    } else {
      groups.push({ conditions: provenance, mergedRows: [mergedRow] });
    }
  }
  const firstRow = (group: RankingGroup) => mergedRows.findIndex((mergedRow) => group.mergedRows.includes(mergedRow));
  return groups.sort((a, b) => firstRow(a) - firstRow(b));
}

export function differencesAmong(groups: RankingGroup[]) {
  const found = groups.flatMap((a) => groups.flatMap((b) => differencesBetween(a.conditions, b.conditions)));
  return CONDITIONS.filter((key) => found.includes(key));
}

export interface RankedRow extends MergedRow {
  group: number;
  figures: Figures;
  placing: Placing;
}

interface Standing {
  figures: Figures;
  /** It has every verdict and measure that its group asks for, all from one grader. */
  hasRank: boolean;
  /** Compared one by one, the higher first. Whatever a row with no rank lacks counts as 0. */
  keys: number[];
  passRateBounds: [number, number] | null;
  missingPrograms: number;
  mixed: Condition[];
}

/** The rows of one group in their order: those that have a rank, then the rest by the least that they could end at. */
export function rank(rows: MergedRow[], group: number, asked: RankBy): RankedRow[] {
  const results = rows.flatMap((row) => row.contested);
  const programs = new Set(results.filter(isOwedAVerdict).map(programKey));
  const judged = results.filter(isJudged);
  const rankedBy = allHave(judged, asked) ? asked : "pass";
  const order = rankingOrder(rankedBy).filter((figure) => allHave(judged, figure));

  const all = rows.map((row) => ({ row, ...computeStanding(row, programs, order) }));
  all.sort(
    (a, b) =>
      Number(b.hasRank) - Number(a.hasRank) ||
      lead(b, a) ||
      (a.hasRank ? gap(b.figures.idiomaticity ?? 0, a.figures.idiomaticity ?? 0) : 0) ||
      (a.row.name < b.row.name ? -1 : 1),
  );
  return all.map((own) => {
    const ahead = all.filter((other) => other.hasRank && lead(other, own) > 0).length;
    const placing = {
      rank: own.hasRank ? ahead + 1 : null,
      ranked_by: rankedBy,
      ...(own.mixed.length > 0 && { mixed: own.mixed }),
      pass_rate_bounds: own.passRateBounds,
      missing_programs: own.missingPrograms,
    };
    return { ...own.row, group, figures: own.figures, placing };
  });
}

/** Above 0 if `a` is ahead in the first key in which the two differ. */
function lead(a: Standing, b: Standing): number {
  return a.keys.map((key, index) => gap(key, b.keys[index] ?? 0)).find((difference) => difference !== 0) ?? 0;
}

/** A regrade skips the trials that its run had not finished, and they are lacking still. */
function isOwedAVerdict({ status, earlier }: TranslationResult): boolean {
  return status !== "skipped" || (earlier !== undefined && !isFinished(earlier));
}

function computeStanding(row: MergedRow, programs: Set<string>, order: RankBy[]): Standing {
  const { contested: results, provenance } = row;
  const figures = computeFigures(row.results, provenance.max_attempts);
  const own = groupBy(results, programKey);
  const byProgram = [...programs].map((program) => own.get(program) ?? []);
  const leastMean = (measure: TrialMeasure) => {
    const valueOf = (trial: TranslationResult) => (isJudged(trial) ? (measure(trial) ?? 0) : 0);
    const means = byProgram.map((trials) => sum(trials.map(valueOf)) / Math.max(1, trials.length));
    return sum(means) / Math.max(1, programs.size);
  };

  const mixed = mixedGrading(provenance);
  const lacksVerdicts = byProgram.some((trials) => trials.length === 0 || !trials.every(isJudged));
  const hasRank = programs.size > 0 && !lacksVerdicts && mixed.length === 0 && !results.some(awaitsMeasuring);
  // Rows that lack verdicts have been tried on different vectors.
  const vectors = hasRank ? figures.vector_pass_rate : 0;
  const passed = leastMean(HEADLINE_FIGURES.pass.ofTrial);
  const failed = leastMean(({ status }) => Number(status === "failed"));
  return {
    figures,
    hasRank,
    keys: [...order.map((figure) => leastMean(HEADLINE_FIGURES[figure].ofTrial)), vectors ?? 0],
    passRateBounds: lacksVerdicts ? [passed, Math.max(passed, 1 - failed)] : null,
    missingPrograms: byProgram.filter((trials) => trials.every(({ status }) => status === "skipped")).length,
    mixed,
  };
}
