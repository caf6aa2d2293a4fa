/** Two rows side by side in words, for every form of the report. */
import type { Comparison, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { HEADLINE_FIGURES, type HeadlineFigure, rankingOrder } from "../stats/headline-figures.ts";
import type { Column } from "./columns.ts";
import { pValue, rung } from "./numbers.ts";

export function describeComparison({ a, b, difference, could_be_chance, like_for_like }: Comparison): string {
  const [leader, points] = [difference > 0 ? a : b, Number((100 * Math.abs(difference)).toFixed(1))];
  const lead = `${leader} leads by ${points} points, which ${could_be_chance ? "could be chance" : "is unlikely to be chance"}`;
  return `${difference === 0 ? "level" : lead}${like_for_like ? "" : "; the conditions differ"}`;
}

/** The pairs that can be compared in a figure, each with that test in place of the pass rates'. */
export function comparisonsIn(pairs: Comparison[], figure: HeadlineFigure): Comparison[] {
  return pairs.flatMap((pair) => {
    const test = HEADLINE_FIGURES[figure].test(pair);
    return test ? { ...pair, ...test } : [];
  });
}

/** How a row's figure stands to that of the next row that it can be compared with. */
export function describeLeadIn(pairs: Comparison[], figure: HeadlineFigure, model: string): string | undefined {
  const pair = comparisonsIn(pairs, figure).find(({ a, like_for_like }) => a === model && like_for_like);
  return pair && `${pair.a} and ${pair.b}: ${describeComparison(pair)}`;
}

const COMPARED = rankingOrder("port").map((figure) => HEADLINE_FIGURES[figure]);

const isTestable = ({ programs }: Comparison): boolean => programs > 1;

/** The pairs that a test can tell anything about. */
export const tellingPairs = ({ comparisons }: TranslationReport): Comparison[] =>
  comparisons.filter((pair) => isTestable(pair) && COMPARED.some(({ test }) => hasEvidence(test(pair))));

const hasEvidence = (test: Comparison["clean"]): boolean =>
  test !== undefined && pValue(test.p_value_holm) !== pValue(1);

/** What is to be said of the other pairs, if anything. */
export function describeUnlistedPairs(report: TranslationReport): string | undefined {
  const listed = tellingPairs(report).length;
  if (listed === report.comparisons.filter(isTestable).length) return undefined;
  return `${listed > 0 ? "Between any other two models, every" : "Between any two models, every"} difference could be chance.`;
}

/** One table for the paired tests of every figure that ranks. */
export function comparisonColumns(rows: LeaderboardRow[]): Column<Comparison>[] {
  const isBuildOnly = rows.every(({ provenance }) => provenance.skip_tests);
  const leads = COMPARED.map(({ name, test }) => ({
    title: `A's lead in ${isBuildOnly ? "build rate" : name}`,
    value: (pair: Comparison) => test(pair)?.difference,
    cell: (pair: Comparison) => describeTest(test(pair)),
  }));
  return [
    { title: "A", kind: "text", cell: ({ a }) => a },
    { title: "B", kind: "text", cell: ({ b, like_for_like }) => (like_for_like ? b : `${b} (the conditions differ)`) },
    { title: "Programs", value: ({ programs }) => programs, cell: ({ programs }) => programs },
    ...leads,
    { title: "Idiomatic where both passed", cell: idiomaticSideBySide },
  ];
}

function describeTest(test: Comparison["clean"]): string | undefined {
  if (!test) return undefined;
  if (test.difference === 0) return "level";
  const points = `${test.difference > 0 ? "+" : ""}${Number((100 * test.difference).toFixed(1))} points`;
  const p = hasEvidence(test) ? ` (p ${pValue(test.p_value_holm)})` : "";
  return `${points}, ${test.could_be_chance ? "could be chance" : "unlikely to be chance"}${p}`;
}

function idiomaticSideBySide({ both_passed: { idiomaticity: both } }: Comparison): string | undefined {
  return both.programs > 0 ? `${rung(both.a)} vs ${rung(both.b)} (on ${both.programs})` : undefined;
}
