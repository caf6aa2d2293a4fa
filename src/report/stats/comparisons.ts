import { groupBy, mean, sum } from "../../domain/lists.ts";
import type { BothPassed, Comparison } from "../../domain/report.ts";
import { isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import { isCleanMeasured, QUALITIES, countPasses } from "./figures.ts";
import type { TrialMeasure } from "./program-weights.ts";
import { allHave, gap } from "./ranking-figures.ts";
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
  /** These two are absent if a sample lacks the measure. */
  verified?: Tally;
  portScore?: number;
}
type PairedTest = Pick<Comparison, "programs" | "difference" | "test" | "p_value">;
type Pair = readonly [ProgramSummary, ProgramSummary];

const SIGNIFICANT = 0.05;
/** Every count of samples up to 10 divides it. The exact test's time and memory grow with it. */
const MOST_PARTS = 2520;

/** Every pair that has a finished program in common, with the earlier of the two as `a`. */
export function compareRows(rows: RowResults[]): Comparison[] {
  const all = rows.map(({ results, ...who }) => ({
    ...who,
    programs: finishedPrograms(results),
    hasCleanRate: isCleanMeasured(results.filter(isJudged)),
    hasVerifiedRate: allHave(results.filter(isJudged), "verified"),
    hasPortScore: allHave(results.filter(isJudged), "port"),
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
      const verified = a.hasVerifiedRate && b.hasVerifiedRate ? verifiedTest(both) : undefined;
      const port = a.hasPortScore && b.hasPortScore ? portScoreTest(both) : undefined;
      const passes = { a: a.model, b: b.model, ...pairedTest(both), like_for_like, both_passed: onSharedPasses(both) };
      return { passes, clean, verified, port };
    }),
  );
  // Each figure's tests are corrected among themselves, so that measuring one changes nothing about another.
  const ofPasses = corrector(pairs.map(({ passes }) => passes));
  const ofPort = corrector(pairs.flatMap(({ port }) => port ?? []));
  const ofVerified = corrector(pairs.flatMap(({ verified }) => verified ?? []));
  const ofClean = corrector(pairs.flatMap(({ clean }) => clean ?? []));
  return pairs.map(({ passes, port, verified, clean }) => ({
    ...ofPasses(passes),
    ...(port && { port_score: ofPort(port) }),
    ...(verified && { verified: ofVerified(verified) }),
    ...(clean && { clean: ofClean(clean) }),
  }));
}

/** Adds Holm's correction to each of these tests. */
function corrector<Test extends PairedTest>(tests: Test[]) {
  const adjusted = holm(tests.map(({ p_value }) => p_value));
  const byTest = new Map(tests.map((test, index) => [test, adjusted[index]]));
  return (test: Test) => {
    const p = byTest.get(test) ?? 1;
    return { ...test, p_value_holm: p, could_be_chance: p >= SIGNIFICANT };
  };
}

/** A program counts once all its samples have a verdict: quick successes finish first, so a part would flatter. */
function finishedPrograms(results: TranslationResult[]): Map<string, ProgramSummary> {
  const finished = [...groupBy(results, programKey)].filter(([, trials]) => trials.every(isJudged));
  const meanOf = (trials: TranslationResult[], measure: TrialMeasure) => mean(trials.flatMap((t) => measure(t) ?? []));
  const summarise = (trials: TranslationResult[]): ProgramSummary => ({
    ...countPasses(trials),
    clean: { passed: trials.filter(({ clean }) => clean).length, trials: trials.length },
    verified: trials.every(({ verified }) => typeof verified === "boolean")
      ? { passed: trials.filter(({ verified }) => verified).length, trials: trials.length }
      : undefined,
    portScore: trials.every(({ port_score }) => typeof port_score === "number")
      ? (meanOf(trials, ({ port_score }) => port_score) ?? 0)
      : undefined,
    qualities: forEachQuality((name) => meanOf(trials, QUALITIES[name])),
  });
  return new Map(finished.map(([key, trials]) => [key, summarise(trials)]));
}

function verifiedTest(both: Pair[]): PairedTest | undefined {
  const measured = both.flatMap(([a, b]) => (a.verified && b.verified ? [[a.verified, b.verified] as const] : []));
  return measured.length > 0 ? pairedTest(measured) : undefined;
}

/** Above this many programs, the exact test is quick only on coarser steps. */
const MANY_PROGRAMS = 2000;

function portScoreTest(both: Pair[]): PairedTest | undefined {
  const differences = both.flatMap(([a, b]) =>
    a.portScore === undefined || b.portScore === undefined ? [] : gap(a.portScore, b.portScore),
  );
  if (differences.length === 0) return undefined;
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

function pairedTest(both: (readonly [Tally, Tally])[]): PairedTest {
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
