/** The Markdown report's section on what passing the vectors does not show. */
import type { TranslationReport } from "../../domain/report.ts";
import { isJudged, programKey } from "../../domain/result.ts";
import {
  type Average,
  COVERAGE_AVERAGES,
  gapsOf,
  metricAverages,
  RUNG_AVERAGES,
  SAFETY_AVERAGES,
  suspicionsOf,
} from "../words/measures.ts";
import { labelOf } from "../words/wording.ts";
import { table } from "./table.ts";

export function beyondTheVectors({ leaderboard, results }: TranslationReport): string[] {
  const byModel = (averages: Average[]) =>
    table(
      ["Model", ...averages.map(({ title }) => title)],
      leaderboard.map((row) => [labelOf(row), ...averages.map(({ text }) => text(row))]),
    );
  const suspects = results.flatMap((result) =>
    suspicionsOf(result).map((what) => [result.model, programKey(result), what]),
  );
  const gaps = gapsOf(results.filter(isJudged)).map(({ what, trials, why }) => [what, trials, why]);
  const metrics = metricAverages(leaderboard);
  return [
    byModel(RUNG_AVERAGES),
    ...(leaderboard.some(({ safe_rate }) => safe_rate !== null) ? [byModel(SAFETY_AVERAGES)] : []),
    ...(leaderboard.some(({ coverage }) => coverage) ? [byModel(COVERAGE_AVERAGES)] : []),
    ...(metrics.length > 0 ? [byModel(metrics)] : []),
    ...(suspects.length > 0 ? [table(["Model", "Program", "Passes its vectors, but"], suspects)] : []),
    ...(gaps.length > 0 ? [table(["Not measured", "Trials", "Why"], gaps)] : []),
  ];
}
