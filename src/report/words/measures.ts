/** The words for what passing the vectors does not show. The page's browser code uses them too. */
import type { Differential, Metrics, Safety } from "../../domain/measures/schemas.ts";
import type { Speed } from "../../domain/measures/speed.ts";
import type { BothPassed, Comparison, Figures } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { fraction } from "./port.ts";
import { covering, NOTHING, percent, rung, times } from "./wording.ts";

/** A figure for each model. */
export interface Average {
  title: string;
  value: (row: Figures) => number | null;
  text: (row: Figures) => string;
}

type Format = (value: number | null) => string;

/** `count` says how many trials it covers, where those are only the successes. */
function average(title: string, value: Average["value"], format: Format, count?: (row: Figures) => number): Average {
  return { title, value, text: (row) => covering(format(value(row)), count?.(row) ?? 0) };
}

const tenths: Format = (value) => value?.toFixed(1) ?? NOTHING;

export const RUNG_AVERAGES = [
  average("Builds", ({ ladder }) => ladder.builds, rung),
  average("Behaves", ({ ladder }) => ladder.behaves, rung),
  average(
    "Idiomatic",
    ({ ladder }) => ladder.idiomatic,
    rung,
    (row) => row.scored_count,
  ),
  average(
    "Fast",
    ({ ladder }) => ladder.fast,
    rung,
    (row) => row.timed_count,
  ),
  average(
    "No divergence",
    (row) => row.no_divergence_rate,
    percent,
    (row) => row.compared_count,
  ),
];

export const COVERAGE_AVERAGES = [
  average("Lines of C run", ({ coverage }) => coverage?.lines ?? null, percent),
  average("Branches taken", ({ coverage }) => coverage?.branches ?? null, percent),
];

export const SAFETY_AVERAGES = [
  average("Passes measured", (row) => row.safety_count, String),
  average("Safe", (row) => row.safe_rate, percent),
  average("Unsafety", ({ safety }) => safety.unsafety, tenths),
  average("libc calls", ({ safety }) => safety.libc_calls, tenths),
  average("Naming warnings", ({ safety }) => safety.naming_warnings, tenths),
  average("Formatted", ({ safety }) => safety.rustfmt_clean, percent),
];

const rounded: Format = (value) => (value === null ? NOTHING : String(Number(value.toFixed(2))));

export function metricAverages(rows: Figures[]): Average[] {
  return metricNames(rows).map((name) => {
    const mean = (row: Figures) => row.metrics?.[name]?.mean ?? null;
    return average(name, mean, rounded, (row) => row.metrics?.[name]?.count ?? 0);
  });
}

export function metricFacts(metrics: Metrics = {}): [name: string, value: string | number][] {
  return Object.entries(metrics).map(([name, { value, not_measured: why }]) => [name, value ?? `not measured: ${why}`]);
}

const SIDE_BY_SIDE: [title: string, quality: Exclude<keyof BothPassed, "programs">, format: Format][] = [
  ["Idiomatic", "idiomaticity", rung],
  ["Safe", "safe_rate", percent],
  ["Unsafety", "unsafety", tenths],
  ["Fast", "fast", rung],
  ["No divergence", "no_divergence_rate", percent],
];

/** A column for each quality that any pair can be compared in: the first model's mean, then the second's. */
export function bothPassedColumns(pairs: Comparison[]): { title: string; text: (pair: Comparison) => string }[] {
  const measured = SIDE_BY_SIDE.filter(([, quality]) => pairs.some((pair) => pair.both_passed[quality].programs > 0));
  return measured.map(([title, quality, format]) => ({
    title,
    text({ both_passed: both }) {
      const { programs, a, b } = both[quality];
      if (programs === 0) return NOTHING;
      return `${format(a)} vs ${format(b)}${programs < both.programs ? ` (on ${programs})` : ""}`;
    },
  }));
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

/** The largest functions that lower the safe share, as rows under `UNSAFE_FUNCTION_TITLES`. */
export function unsafeFunctionRows({ unsafe_functions = [] }: Safety): (string | number)[][] {
  return unsafe_functions.map(({ name, file, line, size, why }) => [name, `${file}:${line}`, size, why ?? NOTHING]);
}

export const UNSAFE_FUNCTION_TITLES = ["Unsafe function", "Where", "Size", "Why"];

export function speedText({ time_ratio: time, memory_ratio: memory }: Speed): string {
  return `${times(time)} the optimised C's CPU time${memory === null ? "" : `, and ${times(memory)} its peak memory`}.`;
}

/** A translation this much slower than the C is worth a line of its own. */
const SLOW = 3;

/** What is wrong with a success, in words. */
export function listSuspicions(result: TranslationResult): string[] {
  const { differential, memory_errors = [], speed, why_not_verified } = result;
  const suspicions = differential ? divergences(differential) : [];
  suspicions.push(...memory_errors.map((error) => `has a memory error: ${error}`));
  if (why_not_verified && suspicions.length === 0) suspicions.push(`is not verified, as ${why_not_verified}`);
  if (differential?.unfinished)
    suspicions.push(`runs out of time or memory on at least ${differential.unfinished} of the new inputs`);
  if (speed && speed.time_ratio >= SLOW) suspicions.push(`takes ${times(speed.time_ratio)} the C's CPU time`);
  return suspicions;
}

function divergences({ compared, diverged, hung = 0, smallest }: Differential): string[] {
  const found: string[] = [];
  if (diverged > 0) found.push(`differs from the C on ${diverged} of ${compared} new inputs`);
  if (hung > 0) found.push(`hangs or runs out of memory on ${counted(hung, "new input")} that the C answers at once`);
  if (found.length === 0) return [];
  if (!smallest) return [found.join(", and ")];
  const differences = smallest.mismatches
    .slice(0, 1)
    .map(({ what, expected, actual }) => `, ${what} is ${quoted(actual)}, not ${quoted(expected)}`);
  return [`${found.join(", and ")}. On ${excerpt(smallest.input, 160)}${differences.join()}`];
}

const quoted = (text: string): string => JSON.stringify(excerpt(text, 80));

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
