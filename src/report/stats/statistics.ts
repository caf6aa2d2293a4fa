import { groupBy, sum } from "../../domain/lists.ts";
import { programKey, type TranslationResult } from "../../domain/result.ts";

/** A trial's value, or nothing if the measure does not cover it. */
export type TrialMeasure = (trial: TranslationResult) => number | null | undefined;

/** Means in which every program weighs the same: each of a program's n trials counts for 1/n. */
export class ProgramWeights {
  private readonly bySamples: [samples: number, trials: TranslationResult[]][];

  constructor(trials: TranslationResult[]) {
    const byProgram = groupBy(trials, programKey);
    const groups = groupBy(trials, (trial) => byProgram.get(programKey(trial))?.length ?? 1);
    this.bySamples = [...groups].sort(([a], [b]) => a - b);
  }

  mean(measure: TrialMeasure): number | null {
    return this.ratio(measure, (trial) => Number(typeof measure(trial) === "number"));
  }

  share(holds: (trial: TranslationResult) => boolean): number | null {
    return this.mean((trial) => Number(holds(trial)));
  }

  ratio(above: TrialMeasure, below: TrialMeasure): number | null {
    const divisor = this.total(below);
    return divisor > 0 ? this.total(above) / divisor : null;
  }

  /** Scaled so that with equal samples every weight is exactly 1, and the mean is the plain one to the last digit. */
  private total(measure: TrialMeasure): number {
    const fewest = this.bySamples[0]?.[0] ?? 1;
    let total = 0;
    for (const [samples, trials] of this.bySamples) {
      total += (fewest / samples) * trials.reduce((sum, trial) => sum + (measure(trial) ?? 0), 0);
    }
    return total;
  }
}

/** The unbiased estimate that at least one of k samples passes: 1 - C(failed, k) / C(trials, k). */
export function passAtK({ passed, trials }: { passed: number; trials: number }, k: number): number {
  let allFail = 1;
  for (let i = 0; i < k && allFail > 0; i++) allFail *= (trials - passed - i) / (trials - i);
  return 1 - allFail;
}

/** Two-sided and exact, from the programs that only one of the two passed. */
export function mcnemar(onlyA: number, onlyB: number): number {
  const total = onlyA + onlyB;
  let [logTerm, tail] = [-total * Math.LN2, 0];
  for (let i = 0; i <= Math.min(onlyA, onlyB); i++) {
    tail += Math.exp(logTerm);
    logTerm += Math.log((total - i) / (i + 1));
  }
  return Math.min(1, 2 * tail);
}

/**
 * Two-sided: the chance of a total at least this far from zero if each program's difference could as well have had
 * the other sign. The differences are whole numbers, so all 2^n cases are counted and none is sampled.
 */
export function signFlipTest(differences: number[]): number {
  const sizes = differences.map(Math.abs).filter(Boolean);
  const total = sum(sizes);
  const chances = sizes.length * total > MOST_STEPS ? chancesBySize(sizes) : chancesOneByOne(sizes);
  const observed = Math.abs(sum(differences));
  return Math.min(
    1,
    chances.reduce((p, chance, i) => (Math.abs(2 * i - total) >= observed ? p + chance : p), 0),
  );
}

/** Taking programs one by one costs the square of their number, so some thousands are the most. */
const MOST_STEPS = 1e8;
const NEGLIGIBLE = 1e-100;

/** The chance of each sum of the sizes that come up positive. */
export function chancesOneByOne(sizes: number[]): Float64Array {
  const chances = new Float64Array(sum(sizes) + 1);
  chances[0] = 1;
  let reach = 0;
  for (const size of sizes) {
    reach += size;
    for (let i = reach; i >= 0; i--) chances[i] = ((chances[i] ?? 0) + (i >= size ? (chances[i - size] ?? 0) : 0)) / 2;
  }
  return chances;
}

/** The same, but for negligible chances. All programs of one size are taken at once, as a binomial distribution. */
export function chancesBySize(sizes: number[]): Float64Array {
  let chances = Float64Array.of(1);
  for (const [size, { length: count }] of groupBy(sizes, Number)) {
    const next = new Float64Array(chances.length + size * count);
    const first = chances.findIndex((chance) => chance > NEGLIGIBLE);
    const last = chances.findLastIndex((chance) => chance > NEGLIGIBLE);
    let logWeight = -count * Math.LN2;
    for (let positive = 0; positive <= count; positive++) {
      const [weight, shift] = [Math.exp(logWeight), positive * size];
      logWeight += Math.log((count - positive) / (positive + 1));
      if (weight <= NEGLIGIBLE) continue;
      for (let i = first; i <= last; i++) next[i + shift] = (next[i + shift] ?? 0) + weight * (chances[i] ?? 0);
    }
    chances = next;
  }
  return chances;
}

/** Holm's correction for making many comparisons, in the order given. */
export function holm(pValues: number[]): number[] {
  const adjusted = [...pValues];
  let floor = 0;
  for (const [rank, [index, p]] of [...pValues.entries()].sort((a, b) => a[1] - b[1]).entries()) {
    adjusted[index] = floor = Math.max(floor, Math.min(1, p * (pValues.length - rank)));
  }
  return adjusted;
}

type Interval = [low: number, high: number];

const TAIL = 0.025;

/**
 * The 95% interval of a pass rate: Clopper and Pearson's, which holds the true rate often enough. A program is one
 * observation however many samples it has, and passes in part when some of them do. It depends on nothing but its two
 * arguments, so one more pass can lower neither end.
 */
export function passRateInterval(rate: number, programs: number): Interval {
  const [passed, failed] = [rate * programs, (1 - rate) * programs];
  return [lowerBound(passed, failed), 1 - lowerBound(failed, passed)];
}

function lowerBound(passed: number, failed: number): number {
  if (passed === 0) return 0;
  const chanceBelow = betaDistribution(passed, failed + 1);
  let [low, high] = [0, passed / (passed + failed)];
  for (let halvings = 0; halvings < 50; halvings++) {
    const middle = (low + high) / 2;
    if (chanceBelow(middle) < TAIL) low = middle;
    else high = middle;
  }
  return low;
}

/** The cumulative distribution, by the series of DLMF 8.17.8. Its terms are positive, and shrink below the mean. */
function betaDistribution(a: number, b: number): (x: number) => number {
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  return (x) => {
    let total = 0;
    for (let n = 0, term = 1; term > 1e-16 * total; n++) {
      total += term;
      term *= (x * (a + b + n)) / (a + 1 + n);
    }
    return (total * Math.exp(a * Math.log(x) + b * Math.log1p(-x) - logBeta)) / a;
  };
}

/** Stirling's series, which is exact to the last digits from 20 on. */
function logGamma(x: number): number {
  if (x < 20) return logGamma(x + 1) - Math.log(x);
  const correction = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5) - 1 / (1680 * x ** 7);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + correction;
}
