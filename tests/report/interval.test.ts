import { expect, test } from "vitest";
import { Random } from "../../src/domain/random.ts";
import { passRateInterval } from "../../src/report/stats/statistics.ts";

// From the quantiles of SciPy 1.17.1's beta distribution.
test.each([
  [1, 2, 0.01257911709342505, 0.9874208829065749],
  [0, 1, 0, 0.975],
  [0, 20, 0, 0.1684334709830853],
  [12, 12, 0.7353515306029488, 1],
  [81, 263, 0.25273674558527126, 0.36762192260135135],
  [15, 148, 0.05784401008344857, 0.161650490349479],
  [1 / 3, 10, 1.0763587705776548e-6, 0.3583026780919734],
  [26.4, 60, 0.3120008582483207, 0.574122978535595],
  [4999, 10_000, 0.4900514099202569, 0.5097486483484014],
])("the interval for %d passes among %i programs", (passed, programs, low, high) => {
  expect(passRateInterval(passed / programs, programs)).toEqual([expect.closeTo(low, 11), expect.closeTo(high, 11)]);
});

test.each([
  [10, 3],
  [20, 3],
  [300, 10],
])("with %i programs and %i samples, each further pass raises both ends", (programs, samples) => {
  const trials = programs * samples;
  const all = Array.from({ length: trials + 1 }, (_, passed) => passRateInterval(passed / trials, programs));
  const falls = all.slice(1).filter(([low, high], index) => low < all[index][0] || high < all[index][1]);
  expect(falls).toEqual([]);
});

/** How a program's own chance of passing is drawn, given their mean and a uniform number. */
const SPREADS: Record<string, (rate: number, uniform: number) => number> = {
  "are all alike": (rate) => rate,
  "differ evenly": (rate, uniform) => rate + (2 * uniform - 1) * Math.min(rate, 1 - rate),
  "differ much": (rate, uniform) => 0.2 * rate + (uniform < rate ? 0.8 : 0),
  "always pass or always fail": (rate, uniform) => Number(uniform < rate),
};
const PROGRAMS = [10, 15, 30, 100, 300];
const SAMPLES = [1, 2, 3, 10];
const RATES = [0.02, 0.05, 0.1, 0.3, 0.5, 0.8, 0.95, 0.98];
const CORPORA = 1000;

test.each(Object.keys(SPREADS))("the interval holds the true rate 93 times in 100 when programs %s", (spread) => {
  const random = new Random(spread);
  const uniform = () => random.below(2 ** 30) / 2 ** 30;
  const simulatePasses = (programs: number, samples: number, rate: number) => {
    let passed = 0;
    for (let program = 0; program < programs; program++) {
      const chance = SPREADS[spread](rate, uniform());
      for (let sample = 0; sample < samples; sample++) passed += Number(uniform() < chance);
    }
    return passed;
  };
  const cells = PROGRAMS.flatMap((programs) =>
    SAMPLES.flatMap((samples) => {
      const intervals: [number, number][] = [];
      return RATES.map((rate) => {
        let held = 0;
        for (let corpus = 0; corpus < CORPORA; corpus++) {
          const passed = simulatePasses(programs, samples, rate);
          const [low, high] = (intervals[passed] ??= passRateInterval(passed / (programs * samples), programs));
          held += Number(low <= rate && rate <= high);
        }
        return { programs, samples, rate, coverage: held / CORPORA };
      });
    }),
  );
  expect(cells.filter(({ coverage }) => coverage < 0.93)).toEqual([]);
});
