/** Everything that is measured on a trial's last code, if it built. */
import { messageOf } from "../../domain/fault.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { compareOnNewInputs } from "../differential/differential.ts";
import { findUnreached } from "../drop-in/symbols.ts";
import { findMemoryErrors } from "../sanitizer/memory-errors.ts";
import { instructionRatio } from "./instructions.ts";
import { scoreSafeShare, scoreSafety } from "./safety.ts";
import { timeAgainstC } from "./speed.ts";

/** Each gives its own part of the score's record. */
export interface Measure {
  /** Absent if it always is. */
  isWanted?(settings: Settings): boolean;
  take(attempt: AttemptToGrade): Promise<Partial<ScoreRecord>>;
  /** What is recorded when it could not be taken. */
  missing(why: string): Partial<ScoreRecord>;
}

/** A measure that is one number. It reaches the results and every form of the report under `name`, in snake_case. */
export function metric(name: string, take: (attempt: AttemptToGrade) => number | Promise<number>): Measure {
  return {
    async take(attempt) {
      const value = await take(attempt);
      if (!Number.isFinite(value)) throw new Error(`${name} came out as ${value}`);
      return { metrics: { [name]: { value } } };
    },
    missing: (why) => ({ metrics: { [name]: { value: null, not_measured: why } } }),
  };
}

const hasNewInputs = ({ differential, skipTests }: Settings) => differential > 0 && !skipTests;

const TIMING: Measure = { take: timeAgainstC, missing: (why) => ({ notMeasured: { fast: why } }) };
const LINTS: Measure = { take: async ({ lint }) => (await lint()).score, missing: (why) => ({ unscored: why }) };
const SAFETY: Measure = { take: scoreSafety, missing: (why) => ({ notMeasured: { safety: why } }) };

/** In the order in which they are taken. One that is a single number needs only a row `metric(name, take)`. */
const MEASURES: Measure[] = [
  TIMING,
  instructionRatio,
  LINTS,
  SAFETY,
  { isWanted: hasNewInputs, take: compareOnNewInputs, missing: (why) => ({ notMeasured: { differential: why } }) },
  { isWanted: hasNewInputs, take: findMemoryErrors, missing: (why) => ({ notMeasured: { memory_errors: why } }) },
  { isWanted: hasNewInputs, take: findUnreached, missing: () => ({}) },
];

/** Of code that fails its vectors, only its safety is worth knowing. */
export const chooseMeasures = (passed: boolean): Measure[] => (passed ? MEASURES : [SAFETY]);

/** The same, less all that needs clippy or rustfmt. */
export function withoutLints(measures: Measure[]): Measure[] {
  const rest = measures.filter((measure) => measure !== LINTS);
  return rest.map((measure) => (measure === SAFETY ? { ...SAFETY, take: scoreSafeShare } : measure));
}

export const withoutSpeed = (measures: Measure[]): Measure[] =>
  measures.filter((measure) => measure !== TIMING && measure !== instructionRatio);

/** Whether no further try would follow this failure. Until then it is thrown, since Docker may only be restarting. */
type IsFinal = (error: unknown) => boolean;

/** A measure that fails for good is noted with the reason, and the others are still taken. */
export async function takeMeasures(
  attempt: AttemptToGrade,
  isFinal: IsFinal,
  measures: Measure[],
): Promise<ScoreRecord> {
  const parts: Partial<ScoreRecord>[] = [];
  for (const measure of wanted(measures, attempt.settings)) {
    try {
      parts.push(await measure.take(attempt));
    } catch (error) {
      if (!isFinal(error)) throw error;
      parts.push(failed(measure, messageOf(error)));
    }
  }
  return merged(parts);
}

/**
 * Side by side, but for the timing, which goes first and alone. A failure is final.
 * `isForScreen`: instructions are counted only where the clock gives no speed.
 */
export async function takeMeasuresAtOnce(
  attempt: AttemptToGrade,
  measures: Measure[],
  isForScreen: boolean,
): Promise<ScoreRecord> {
  const take = (measure: Measure) => measure.take(attempt).catch((error: unknown) => failed(measure, messageOf(error)));
  const all = wanted(measures, attempt.settings);
  const timed = all.includes(TIMING) ? [await take(TIMING)] : [];
  const rest = isForScreen && timed[0]?.speed ? withoutSpeed(all) : all.filter((measure) => measure !== TIMING);
  return merged([...timed, ...(await Promise.all(rest.map(take)))]);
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
