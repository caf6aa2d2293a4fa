/** The 95% interval of a pass rate. docs/reports.md says why it is this one. */

export type Interval = [low: number, high: number];

const TAIL = 0.025;

/**
 * Clopper and Pearson's interval, in which a program is one observation however many samples it has, and passes in
 * part when some of them do. It depends on nothing but its two arguments, so one more pass can lower neither end.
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
