/** Who is ranked, and in what order. No row can gain by lacking a verdict or a measure. */
import { groupBy, sum } from "../../domain/lists.ts";
import type { Condition } from "../../domain/conditions.ts";
import { awaitsMeasuring } from "../../domain/measures/port.ts";
import type { Figures, Placing, Provenance } from "../../domain/report.ts";
import { isFinished, isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import type { RankBy } from "../../domain/settings.ts";
import type { TrialMeasure } from "./program-weights.ts";
import { allHave, gap, RANKING_FIGURES, rankingOrder } from "./ranking-figures.ts";
import { mixedGrading } from "./run-conditions.ts";

export interface Rankable {
  model: string;
  results: TranslationResult[];
  figures: Figures;
  provenance: Provenance;
}

interface Standing {
  /** It has every verdict and measure that its group asks for, all from one grader. */
  hasRank: boolean;
  /** Compared one by one, the higher first. Whatever a row with no rank lacks counts as 0. */
  keys: number[];
  passRateBounds: [number, number] | null;
  missingPrograms: number;
  mixed: Condition[];
}

/** The rows of one group in their order: those that have a rank, then the rest by the least that they could end at. */
export function rank<Row extends Rankable>(rows: Row[], asked: RankBy): (Row & { placing: Placing })[] {
  const results = rows.flatMap((row) => row.results);
  const programs = new Set(results.filter(isOwedAVerdict).map(programKey));
  const judged = results.filter(isJudged);
  const rankedBy = allHave(judged, asked) ? asked : "pass";
  const order = rankingOrder(rankedBy).filter((figure) => allHave(judged, figure));

  const all = rows.map((row) => ({ row, ...standingOf(row, programs, order) }));
  all.sort(
    (a, b) =>
      Number(b.hasRank) - Number(a.hasRank) ||
      lead(b, a) ||
      (a.hasRank ? gap(b.row.figures.idiomaticity ?? 0, a.row.figures.idiomaticity ?? 0) : 0) ||
      (a.row.model < b.row.model ? -1 : 1),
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
    return { ...own.row, placing };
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

function standingOf({ results, figures, provenance }: Rankable, programs: Set<string>, order: RankBy[]): Standing {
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
  const passed = leastMean(RANKING_FIGURES.pass.ofTrial);
  const failed = leastMean(({ status }) => Number(status === "failed"));
  return {
    hasRank,
    keys: [...order.map((figure) => leastMean(RANKING_FIGURES[figure].ofTrial)), vectors ?? 0],
    passRateBounds: lacksVerdicts ? [passed, Math.max(passed, 1 - failed)] : null,
    missingPrograms: byProgram.filter((trials) => trials.every(({ status }) => status === "skipped")).length,
    mixed,
  };
}
