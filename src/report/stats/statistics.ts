import { groupBy, sum } from "../../domain/lists.ts";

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
