import { groupBy, mapValues, mean, sum } from "../../domain/lists.ts";
import type { BothPassed, Comparison } from "../../domain/report.ts";
import { isJudged, isSuccess, programKey, type TranslationResult } from "../../domain/result.ts";
import { QUALITIES } from "./figures.ts";
import { allHave, gap, HEADLINE_FIGURES, type HeadlineFigure } from "./headline-figures.ts";
import type { RankedRow } from "./ranking.ts";
import { holm, mcnemar, signFlipTest, type TrialMeasure } from "./statistics.ts";

type Quality = keyof typeof QUALITIES;
/** `total` is the sum of a figure over the trials. */
type Tally = { total: number; trials: number };

/** One contestant's trials of one program. */
interface ProgramSummary {
  hasPass: boolean;
  /** Absent if a sample lacks the figure. */
  tallies: Record<HeadlineFigure, Tally | undefined>;
  /** The mean of each over its passes. */
  qualities: Record<Quality, number | null>;
}
type RowSummary = Pick<RankedRow, "name" | "group"> & { programs: Map<string, ProgramSummary> };
type PairedTest = Pick<Comparison, "programs" | "difference" | "test" | "p_value">;
type Pair = readonly [ProgramSummary, ProgramSummary];
type TallyPair = readonly [Tally, Tally];

const SIGNIFICANT = 0.05;
/** Every count of samples up to 10 divides it. The exact test's time and memory grow with it. */
const MOST_PARTS = 2520;

/** What a test has until it is corrected among the others. */
const UNCORRECTED = { p_value_holm: 1, could_be_chance: true };

/** Every pair that has a finished program in common, with the earlier of the two as `a`. */
export function compareRows(rows: RankedRow[]): Comparison[] {
  const all = rows.map(({ name, group, contested }) => ({ name, group, programs: summarisePrograms(contested) }));
  const comparisons = all.flatMap((a, index) => all.slice(index + 1).flatMap((b) => comparePair(a, b) ?? []));
  // Each figure's tests are corrected among themselves, so that measuring one changes nothing about another.
  for (const figure of Object.values(HEADLINE_FIGURES)) {
    const tests = comparisons.flatMap((pair) => figure.test(pair) ?? []);
    const adjusted = holm(tests.map(({ p_value }) => p_value));
    for (const [index, test] of tests.entries()) {
      test.p_value_holm = adjusted[index] ?? 1;
      test.could_be_chance = test.p_value_holm >= SIGNIFICANT;
    }
  }
  return comparisons;
}

function comparePair(a: RowSummary, b: RowSummary): Comparison | undefined {
  const both = [...a.programs].flatMap(([key, own]): Pair[] => {
    const other = b.programs.get(key);
    return other ? [[own, other]] : [];
  });
  if (both.length === 0) return undefined;
  const testIn = (figure: HeadlineFigure, test: (tallies: TallyPair[]) => PairedTest) => {
    const tallies = tallyPairs(both, figure);
    return tallies.length > 0 ? { ...test(tallies), ...UNCORRECTED } : undefined;
  };
  const port_score = testIn("port", portScoreTest);
  const verified = testIn("verified", rateTest);
  const clean = testIn("clean", rateTest);
  return {
    a: a.name,
    b: b.name,
    ...rateTest(tallyPairs(both, "pass")),
    like_for_like: a.group === b.group,
    both_passed: onSharedPasses(both),
    ...UNCORRECTED,
    ...(port_score && { port_score }),
    ...(verified && { verified }),
    ...(clean && { clean }),
  };
}

/** A program counts once all its samples have a verdict: quick successes finish first, so a part would flatter. */
function summarisePrograms(results: TranslationResult[]): Map<string, ProgramSummary> {
  const judged = results.filter(isJudged);
  const rowHas = mapValues(HEADLINE_FIGURES, (_, figure) => allHave(judged, figure));
  const summarise = (trials: TranslationResult[]): ProgramSummary => ({
    hasPass: trials.some(isSuccess),
    tallies: mapValues(HEADLINE_FIGURES, ({ ofTrial }, figure) => {
      const values = trials.map(ofTrial).filter((value) => typeof value === "number");
      const isComplete = rowHas[figure] && values.length === trials.length;
      return isComplete ? { total: sum(values), trials: trials.length } : undefined;
    }),
    qualities: mapValues(QUALITIES, (measure: TrialMeasure) => mean(trials.flatMap((trial) => measure(trial) ?? []))),
  });
  const finished = [...groupBy(results, programKey)].filter(([, trials]) => trials.every(isJudged));
  return new Map(finished.map(([key, trials]) => [key, summarise(trials)]));
}

function tallyPairs(both: Pair[], figure: HeadlineFigure): TallyPair[] {
  return both.flatMap((pair) => {
    const [a, b] = pair.map(({ tallies }) => tallies[figure]);
    return a && b ? [[a, b] as const] : [];
  });
}

/** Above this many programs, the exact test is quick only on coarser steps. */
const MANY_PROGRAMS = 2000;

function portScoreTest(both: TallyPair[]): PairedTest {
  const differences = both.map(([a, b]) => gap(a.total / a.trials, b.total / b.trials));
  // The test counts whole numbers, and scale does not matter to it: the largest difference becomes so many steps.
  const steps = differences.length > MANY_PROGRAMS ? 10 : 100;
  const largest = differences.reduce((most, difference) => Math.max(most, Math.abs(difference)), 0) || 1;
  const inSteps = differences.map((each) => Math.sign(each) * Math.round((steps * Math.abs(each)) / largest));
  return {
    programs: differences.length,
    difference: gap(sum(differences) / differences.length, 0),
    test: "permutation",
    p_value: signFlipTest(inSteps),
  };
}

function rateTest(both: TallyPair[]): PairedTest {
  // Rates as whole multiples of one fraction, so that ties are exact.
  const withDivisor = (multiple: number, { trials }: Tally) => (multiple * trials) / gcd(multiple, trials);
  const parts = both.flat().reduce((multiple, tally) => Math.min(withDivisor(multiple, tally), MOST_PARTS), 1);
  const differences = both.map(([a, b]) => (a.total * parts) / a.trials - (b.total * parts) / b.trials);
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
  const passed = both.filter(([a, b]) => a.hasPass && b.hasPass);
  const sideBySide = mapValues(QUALITIES, (_, name) => {
    const measured = passed.filter((pair) => pair.every(({ qualities }) => qualities[name] !== null));
    const side = (index: 0 | 1) => mean(measured.flatMap((pair) => pair[index].qualities[name] ?? []));
    return { programs: measured.length, a: side(0), b: side(1) };
  });
  return { programs: passed.length, ...sideBySide };
}
