import { isJudged, programKey, tallyOf } from "./figures.ts";
import { groupBy } from "./grouping.ts";
import type { Comparison } from "./report.ts";
import type { TranslationResult } from "./result.ts";
import { holm, mcnemar, signFlipTest, sum, type Tally } from "./statistics.ts";

export interface Contestant {
  model: string;
  group: number;
  results: TranslationResult[];
}

const SIGNIFICANT = 0.05;

/** Every pair that has a finished program in common, with the earlier of the two as `a`. */
export function comparisonsOf(contestants: Contestant[]): Comparison[] {
  const all = contestants.map(({ results, ...who }) => ({ ...who, programs: finishedPrograms(results) }));
  const pairs = all.flatMap((a, index) =>
    all.slice(index + 1).flatMap((b) => {
      const both = [...a.programs].flatMap(([key, own]) => {
        const other = b.programs.get(key);
        return other ? [[own, other] as const] : [];
      });
      return both.length > 0 ? { a: a.model, b: b.model, ...pairedTest(both), like_for_like: a.group === b.group } : [];
    }),
  );
  const adjusted = holm(pairs.map(({ p_value }) => p_value));
  return pairs.map((pair, index) => {
    const p = adjusted[index] ?? 1;
    return { ...pair, p_value_holm: p, could_be_chance: p >= SIGNIFICANT };
  });
}

/** A program counts once all its samples have a verdict: quick successes finish first, so a part would flatter. */
function finishedPrograms(results: TranslationResult[]): Map<string, Tally> {
  const finished = [...groupBy(results, programKey)].filter(([, trials]) => trials.every(isJudged));
  return new Map(finished.map(([key, trials]) => [key, tallyOf(trials)]));
}

function pairedTest(
  both: (readonly [Tally, Tally])[],
): Pick<Comparison, "programs" | "difference" | "test" | "p_value"> {
  // Rates as whole multiples of one fraction, so that ties are exact.
  const parts = both.flat().reduce((multiple, { trials }) => (multiple * trials) / gcd(multiple, trials), 1);
  const differences = both.map(([a, b]) => (a.passed * parts) / a.trials - (b.passed * parts) / b.trials);
  const count = (sign: number) => differences.filter((difference) => difference === sign).length;
  return {
    programs: both.length,
    difference: sum(differences) / parts / both.length,
    test: parts === 1 ? "mcnemar" : "permutation",
    p_value: parts === 1 ? mcnemar(count(1), count(-1)) : signFlipTest(differences),
  };
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
