/** From runs of the C and of a translation, made in turns, to their ratios. */
import { sum } from "../lists.ts";
import type { Speed } from "./speed.ts";

export interface Usage {
  micros: number;
  peakKb: number;
}

/** One run of each workload on each side. */
export type Round = Record<"c" | "rust", Usage[]>;

/** Some kernels count in ticks, and report no time at all for a quick run. */
const LEAST_MICROS = 100;

const timeOf = (side: Usage[]) => sum(side.map(({ micros }) => Math.max(micros, LEAST_MICROS)));
const peakOf = (side: Usage[]) => Math.max(...side.map(({ peakKb }) => peakKb));

/** Each is of two runs that were made side by side, so a machine whose speed drifts moves neither. */
const ratiosOf = (rounds: Round[], of: (side: Usage[]) => number) => rounds.map(({ c, rust }) => of(rust) / of(c));

const ROUNDS = { least: 3, usual: 7, most: 31 };
/** The standard error of the median, as a share of it, at which two readings are hardly ever 10% apart. */
const PRECISE_ENOUGH = 0.015;

/** `budgetMicros` is CPU time. It may be passed fivefold for the first three rounds. */
export function enoughRounds(rounds: Round[], budgetMicros: number): boolean {
  const spent = sum(rounds.map(({ c, rust }) => timeOf(c) + timeOf(rust)));
  if (rounds.length < ROUNDS.least) return spent >= 5 * budgetMicros;
  if (spent >= budgetMicros || rounds.length >= ROUNDS.most) return true;
  const [low, middle, high] = quartiles(ratiosOf(rounds, timeOf));
  return rounds.length >= ROUNDS.usual && (high - low) / middle / Math.sqrt(rounds.length) <= PRECISE_ENOUGH;
}

export function speedOf(rounds: Round[]): Speed {
  const [timeLow, time, timeHigh] = quartiles(ratiosOf(rounds, timeOf));
  const [memoryLow, memory, memoryHigh] = quartiles(ratiosOf(rounds, peakOf));
  const hasMemory = rounds.every(({ c, rust }) => peakOf(c) > 0 && peakOf(rust) > 0);
  return {
    time_ratio: rounded(time),
    time_spread: [rounded(timeLow), rounded(timeHigh)],
    memory_ratio: hasMemory ? rounded(memory) : null,
    ...(hasMemory && {
      memory_spread: [rounded(memoryLow), rounded(memoryHigh)],
      c_peak_kb: Math.round(median(rounds.map(({ c }) => peakOf(c)))),
    }),
    rounds: rounds.length,
    c_secs: rounded(median(rounds.map(({ c }) => timeOf(c))) / 1e6),
  };
}

/** Of the side that takes longer. */
export const longerMicros = (rounds: Round[]): number =>
  median(rounds.map(({ c, rust }) => Math.max(timeOf(c), timeOf(rust))));

const rounded = (value: number) => Number(value.toPrecision(3));
const median = (values: number[]) => quartiles(values)[1];

function quartiles(values: number[]): [number, number, number] {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number) => {
    const place = share * (sorted.length - 1);
    const [below = NaN, above = NaN] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
    return below + (above - below) * (place % 1);
  };
  return [at(0.25), at(0.5), at(0.75)];
}
