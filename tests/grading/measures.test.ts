import { expect, test } from "vitest";
import { Caps, type Settings } from "../../src/domain/settings.ts";
import type { AttemptToGrade } from "../../src/grading/attempt.ts";
import { metric, takeMeasures, nothingMeasured } from "../../src/grading/metrics/score.ts";

const settings: Settings = {
  maxAttempts: 1,
  maxLines: 9,
  skipTests: false,
  samples: 1,
  holdout: 0,
  differential: 0,
  caps: Caps.parse({}),
};
const attempt = { settings } as AttemptToGrade;
const MEASURES = [
  metric("before", () => 1),
  metric("broken", () => Promise.reject(new Error("no luck"))),
  metric("undefined", () => 0 / 0),
  metric("after", () => 2),
];

test("a measure that fails for good is noted, and costs no other", async () => {
  const { metrics, measuringFailed } = await takeMeasures(attempt, () => true, MEASURES);
  expect(measuringFailed).toBe(true);
  expect(metrics).toEqual({
    before: { value: 1 },
    broken: { value: null, not_measured: "measuring failed: no luck" },
    undefined: { value: null, not_measured: "measuring failed: undefined came out as NaN" },
    after: { value: 2 },
  });
});

test("a score that has every measure is not one to take again", async () => {
  expect(await takeMeasures(attempt, () => true, [MEASURES[0]])).not.toHaveProperty("measuringFailed");
});

test("a failure that may pass is thrown, so that the step is tried again", async () => {
  await expect(takeMeasures(attempt, () => false, MEASURES)).rejects.toThrow("no luck");
});

test("a score that was given up names only the measures that the run asked for", () => {
  const why = "measuring failed: died";
  expect(nothingMeasured(settings, "died")).toMatchObject({ unscored: why, findings: [] });
  expect(nothingMeasured(settings, "died").notMeasured).toEqual({ fast: why, safety: why });
  expect(nothingMeasured({ ...settings, differential: 5 }, "died").notMeasured?.differential).toBe(why);
});
