/** Everything that is measured on a trial's last code, if it built. */
import { messageOf } from "../../domain/fault.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/display.ts";
import { compareOnNewInputs } from "../differential/differential.ts";
import { findMemoryErrors } from "../sanitizer/memory-errors.ts";
import { instructionRatio } from "./instructions.ts";
import type { Measure, Scoring } from "./measure.ts";
import { scoreSafety } from "./safety.ts";
import { timeAgainstC } from "./speed.ts";

const SAFETY: Measure = { take: scoreSafety, missing: (why) => ({ notMeasured: { safety: why } }) };

/** In the order in which they are taken. One that is a single number needs only a row `metric(name, take)`. */
const MEASURES: Measure[] = [
  { take: timeAgainstC, missing: (why) => ({ notMeasured: { fast: why } }) },
  instructionRatio,
  { take: async ({ lint }) => (await lint()).score, missing: (why) => ({ unscored: why }) },
  SAFETY,
  {
    isWanted: ({ differential, skipTests }) => differential > 0 && !skipTests,
    take: compareOnNewInputs,
    missing: (why) => ({ notMeasured: { differential: why } }),
  },
  {
    isWanted: ({ differential, skipTests }) => differential > 0 && !skipTests,
    take: findMemoryErrors,
    missing: (why) => ({ notMeasured: { memory_errors: why } }),
  },
];

/** Of code that fails its vectors, only its safety is worth knowing. */
export const chooseMeasures = (passed: boolean): Measure[] => (passed ? MEASURES : [SAFETY]);

/** Whether no further try would follow this failure. Until then it is thrown, since Docker may only be restarting. */
type IsFinal = (error: unknown) => boolean;

/** A measure that fails for good is noted with the reason, and the others are still taken. */
export async function takeMeasures(scoring: Scoring, isFinal: IsFinal, measures: Measure[]): Promise<ScoreRecord> {
  const parts: Partial<ScoreRecord>[] = [];
  for (const measure of wanted(measures, scoring.settings)) {
    try {
      parts.push(await measure.take(scoring));
    } catch (error) {
      if (!isFinal(error)) throw error;
      parts.push(failed(measure, messageOf(error)));
    }
  }
  return merged(parts);
}

/** The score of a trial whose `score` step was given up as a whole. */
export function nothingMeasured(settings: Settings, failure: string, measures = MEASURES): ScoreRecord {
  return merged(wanted(measures, settings).map((measure) => failed(measure, failure)));
}

const wanted = (measures: Measure[], settings: Settings) =>
  measures.filter((each) => each.isWanted?.(settings) ?? true);

function failed(measure: Measure, failure: string): Partial<ScoreRecord> {
  return { ...measure.missing(`measuring failed: ${excerpt(failure, 300)}`), measuringFailed: true };
}

function merged(parts: Partial<ScoreRecord>[]): ScoreRecord {
  let score: ScoreRecord = { findings: [], notMeasured: {} };
  for (const { notMeasured, metrics, ...rest } of parts) {
    score = { ...score, ...rest, notMeasured: { ...score.notMeasured, ...notMeasured } };
    if (metrics) score.metrics = { ...score.metrics, ...metrics };
  }
  return score;
}
