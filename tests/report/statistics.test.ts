/** The expected values were computed with SciPy 1.17.1, statsmodels 0.15.0 and Python's math.comb. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { holm, mcnemar, passAtK, signFlipTest } from "../../src/report/stats/statistics.ts";

const near = (values: number[], digits = 12) => values.map((value) => expect.closeTo(value, digits));

test.each([
  [10, 3, 1, 0.3],
  [10, 3, 5, 0.9166666666666666],
  [10, 3, 8, 1],
  [200, 13, 100, 0.9999194971988055],
  [5, 0, 5, 0],
])("of %i samples %i pass, so pass@%i is unbiased", (trials, passed, k, expected) => {
  expect(passAtK({ passed, trials }, k)).toBeCloseTo(expected, 12);
});

test.each([
  [0, 0, 1],
  [4, 0, 0.125],
  [5, 5, 1],
  [16, 6, 0.052478790283203125],
  [1, 12, 0.00341796875],
  [1100, 1000, 0.03072070786424249],
])("exact McNemar for %i against %i", (a, b, p) => {
  expect(mcnemar(a, b)).toBeCloseTo(p, 10);
});

test.each([
  [[3, 1, 2, -1, 0, 2, 3, -2, 1, 1], 0.125],
  [[1, 1, 2], 0.25],
  [[2, -2, 1, -1], 1],
  [[], 1],
])("the permutation test of %j", (differences, p) => {
  expect(signFlipTest(differences)).toBeCloseTo(p, 12);
});

test("with one sample the permutation test is McNemar's", () => {
  fc.assert(
    fc.property(fc.nat(40), fc.nat(40), (a, b) => {
      expect(signFlipTest([...Array(a).fill(1), ...Array(b).fill(-1)])).toBeCloseTo(mcnemar(a, b), 12);
    }),
    { seed: 1 },
  );
});

test("Holm's correction keeps the order given", () => {
  expect(holm([0.01, 0.04, 0.03, 0.005, 0.6])).toEqual(near([0.04, 0.09, 0.09, 0.025, 0.6]));
  expect(holm([])).toEqual([]);
});
