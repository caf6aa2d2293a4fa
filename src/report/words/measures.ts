/** The words for what passing the vectors does not show. The page's browser code uses them too. */
import type { Metrics, Safety } from "../../domain/measures/schemas.ts";
import type { Speed } from "../../domain/measures/speed.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { NOTHING, fraction, times } from "./numbers.ts";

export function metricFacts(metrics: Metrics = {}): [name: string, value: string | number][] {
  return Object.entries(metrics).map(([name, { value, not_measured: why }]) => [name, value ?? `not measured: ${why}`]);
}

export function safetyFacts(safety: Safety): [name: string, value: string | number][] {
  const groups = Object.entries(safety.clippy_groups ?? {}).filter(([, count]) => count > 0);
  const facts: [string, string | number | undefined][] = [
    ["Safe share", fraction(safety.safe_share)],
    ["Unsafety", safety.unsafety],
    ["Unsafe outside the C boundary", safety.unsafe_outside_boundary],
    ["libc calls", safety.libc_calls],
    ["Naming warnings", safety.naming_warnings],
    ["rustc warnings", safety.rustc_warnings],
    ["Clippy by group", safety.clippy_groups && (groups.map(([name, count]) => `${count} ${name}`).join(", ") || 0)],
    ["Highest cognitive complexity", safety.max_cognitive_complexity],
    [
      "Formatted",
      typeof safety.rustfmt_clean !== "boolean" ? "rustfmt could not say" : safety.rustfmt_clean ? "yes" : "no",
    ],
  ];
  return facts.flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
}

/** Of a drop-in library. An empty list is left out. */
export function symbolFacts({ symbols }: Pick<TranslationResult, "symbols">): [name: string, names: string[]][] {
  const facts: [string, string[]][] = [
    ["Missing symbols", symbols?.missing ?? []],
    ["Unreached functions", symbols?.unreached ?? []],
  ];
  return facts.filter(([, names]) => names.length > 0);
}

const MOST_SYMBOLS_NAMED = 50;

/** For where there is a line for each trial. `bench show` and the JSON name them all. */
export function symbolsText(names: string[]): string {
  const more = names.length - MOST_SYMBOLS_NAMED;
  return names.slice(0, MOST_SYMBOLS_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Such as `1.25× (1.2–1.31)`. */
export function ratioText(ratio: number | null | undefined, spread?: [number, number]): string {
  if (typeof ratio !== "number") return NOTHING;
  const short = (value: number) => String(Number(value.toPrecision(value < 1 ? 2 : 3)));
  return `${short(ratio)}×${spread && spread[0] < spread[1] ? ` (${spread.map(short).join("–")})` : ""}`;
}

export function trialRatioText({ speed, startup }: TranslationResult, of: "time" | "memory"): string {
  const timed = speed ?? startup;
  return ratioText(timed?.[`${of}_ratio`], timed?.[`${of}_spread`]) + (startup ? ", start-up only" : "");
}

/** What was timed. Nothing in a record of an earlier release. */
export function timedText({ timed_on, rounds = 0 }: Speed): string | undefined {
  return timed_on && `${excerpt(timed_on, 200)}, in ${counted(rounds, "round")}`;
}

/** Nothing if no run was timed. */
export function speedText(score: Pick<ScoreRecord, "speed" | "startup" | "workloadFailure">): string | undefined {
  const timed = score.speed ?? score.startup;
  if (!timed) return score.workloadFailure && `It ${score.workloadFailure.what}.`;
  const { time_ratio: time, time_spread, memory_ratio: memory, memory_spread } = timed;
  const ofMemory = memory === null ? "" : `, and ${ratioText(memory, memory_spread)} its peak memory`;
  const on = timedText(timed);
  const start = score.speed ? "" : "Only the start of the process could be timed: ";
  return `${start}${ratioText(time, time_spread)} the optimised C's CPU time${ofMemory}${on ? `, on ${on}` : ""}.`;
}

/** A translation this much slower than the C is worth a line of its own. */
const SLOW = 3;

/** What is left to say against a pass that has no finding. */
export function listSlowness({ differential, speed, workload_failure }: TranslationResult): string[] {
  return [
    workload_failure?.what,
    differential?.unfinished && `runs out of time or memory on at least ${differential.unfinished} of the new inputs`,
    speed && speed.time_ratio >= SLOW && `takes ${times(speed.time_ratio)} the C's CPU time`,
  ].flatMap((remark) => remark || []);
}

export interface MissingMeasure {
  what: string;
  trials: number;
  why: string;
}

export function reasonsUnmeasured({ not_measured = {}, metrics = {} }: TranslationResult): [string, string][] {
  const reasons = Object.entries(not_measured);
  for (const [name, { not_measured: why }] of Object.entries(metrics)) if (why) reasons.push([name, why]);
  return reasons;
}

/** Each reason for which something was not measured, the commonest first. */
export function countMissingMeasures(results: TranslationResult[]): MissingMeasure[] {
  const gaps = new Map<string, MissingMeasure>();
  for (const result of results) {
    for (const [what, why] of reasonsUnmeasured(result)) {
      const key = `${what},${why}`;
      const gap = gaps.get(key) ?? { what, trials: 0, why: excerpt(why, 200) };
      if (gap.trials++ === 0) gaps.set(key, gap);
    }
  }
  return [...gaps.values()].sort((a, b) => b.trials - a.trials);
}

/** The metrics that any of these trials or rows has, in the order of first appearance. */
export function metricNames(holders: { metrics?: Record<string, unknown> }[]): string[] {
  const names = new Set<string>();
  for (const { metrics } of holders) for (const name in metrics) names.add(name);
  return [...names];
}
