import { mean, sum } from "../../domain/arithmetic.ts";
import { groupBy } from "../../domain/grouping.ts";
import type { BothPassed, Comparison } from "../../domain/report.ts";
import { isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import { isCleanMeasured, QUALITIES, tallyOf } from "./figures.ts";
import type { Measure } from "./program-weights.ts";
import { holm, mcnemar, signFlipTest, type Tally } from "./statistics.ts";

export interface RowResults {
  model: string;
  group: number;
  results: TranslationResult[];
}

type Quality = keyof typeof QUALITIES;

/** One contestant's trials of one program, with the mean of each quality over its passes. */
interface ProgramSummary extends Tally {
  qualities: Record<Quality, number | null>;
  /** Counts only the clean passes. */
  clean: Tally;
}
type Pair = readonly [ProgramSummary, ProgramSummary];

const SIGNIFICANT = 0.05;
/** Every count of samples up to 10 divides it. The exact test's time and memory grow with it. */
const MOST_PARTS = 2520;

/** Every pair that has a finished program in common, with the earlier of the two as `a`. */
export function comparisonsOf(rows: RowResults[]): Comparison[] {
  const all = rows.map(({ results, ...who }) => ({
    ...who,
    programs: finishedPrograms(results),
    hasCleanRate: isCleanMeasured(results.filter(isJudged)),
  }));
  const pairs = all.flatMap((a, index) =>
    all.slice(index + 1).flatMap((b) => {
      const both = [...a.programs].flatMap(([key, own]): Pair[] => {
        const other = b.programs.get(key);
        return other ? [[own, other]] : [];
      });
      if (both.length === 0) return [];
      const like_for_like = a.group === b.group;
      const clean = a.hasCleanRate && b.hasCleanRate ? pairedTest(both.map(([x, y]) => [x.clean, y.clean])) : undefined;
      return { a: a.model, b: b.model, ...pairedTest(both), clean, like_for_like, both_passed: onSharedPasses(both) };
    }),
  );
  // Each rate's tests are corrected among themselves, so that measuring one changes nothing about the other.
  const ofPasses = corrector(pairs);
  const ofCleanPasses = corrector(pairs.flatMap(({ clean }) => clean ?? []));
  return pairs.map((pair) => {
    const { clean, ...rest } = pair;
    return { ...rest, ...ofPasses(pair), ...(clean && { clean: { ...clean, ...ofCleanPasses(clean) } }) };
  });
}

/** Holm's correction for each of these tests. */
function corrector(tests: { p_value: number }[]) {
  const adjusted = holm(tests.map(({ p_value }) => p_value));
  const byTest = new Map(tests.map((test, index) => [test, adjusted[index]]));
  return (test: { p_value: number }) => {
    const p = byTest.get(test) ?? 1;
    return { p_value_holm: p, could_be_chance: p >= SIGNIFICANT };
  };
}

/** A program counts once all its samples have a verdict: quick successes finish first, so a part would flatter. */
function finishedPrograms(results: TranslationResult[]): Map<string, ProgramSummary> {
  const finished = [...groupBy(results, programKey)].filter(([, trials]) => trials.every(isJudged));
  const meanOf = (trials: TranslationResult[], measure: Measure) => mean(trials.flatMap((t) => measure(t) ?? []));
  // Most programs end in one of a few ways, and share the summary of it.
  const known = new Map<string, ProgramSummary>();
  const summaryOf = (trials: TranslationResult[]) => {
    const summary = {
      ...tallyOf(trials),
      clean: { passed: trials.filter(({ clean }) => clean).length, trials: trials.length },
      qualities: forEachQuality((name) => meanOf(trials, QUALITIES[name])),
    };
    const text = [summary.passed, summary.trials, summary.clean.passed, ...Object.values(summary.qualities)].join();
    if (!known.has(text)) known.set(text, summary);
    return known.get(text) ?? summary;
  };
  return new Map(finished.map(([key, trials]) => [key, summaryOf(trials)]));
}

function pairedTest(
  both: (readonly [Tally, Tally])[],
): Pick<Comparison, "programs" | "difference" | "test" | "p_value"> {
  // Rates as whole multiples of one fraction, so that ties are exact.
  const withDivisor = (multiple: number, { trials }: Tally) => (multiple * trials) / gcd(multiple, trials);
  const parts = both.flat().reduce((multiple, tally) => Math.min(withDivisor(multiple, tally), MOST_PARTS), 1);
  const differences = both.map(([a, b]) => (a.passed * parts) / a.trials - (b.passed * parts) / b.trials);
  const count = (sign: number) => differences.filter((difference) => difference === sign).length;
  return {
    programs: both.length,
    difference: sum(differences) / parts / both.length,
    test: parts === 1 ? "mcnemar" : "permutation",
    p_value: parts === 1 ? mcnemar(count(1), count(-1)) : signFlipTest(differences.map(Math.round)),
  };
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** A mean over its own successes flatters a model that passes only easy programs. Here both face the same ones. */
function onSharedPasses(both: Pair[]): BothPassed {
  const passed = both.filter(([a, b]) => a.passed > 0 && b.passed > 0);
  const compare = (name: Quality) => {
    const measured = passed.filter((pair) => pair.every(({ qualities }) => qualities[name] !== null));
    const side = (index: 0 | 1) => mean(measured.flatMap((pair) => pair[index].qualities[name] ?? []));
    return { programs: measured.length, a: side(0), b: side(1) };
  };
  return { programs: passed.length, ...forEachQuality(compare) };
}

function forEachQuality<T>(make: (name: Quality) => T): Record<Quality, T> {
  const names = Object.keys(QUALITIES) as Quality[];
  return Object.fromEntries(names.map((name) => [name, make(name)])) as Record<Quality, T>;
}
