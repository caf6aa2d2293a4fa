/** The words for what passing the vectors does not show. The page's browser code uses them too. */
import { excerpt } from "../../domain/excerpt.ts";
import { groupBy } from "../../domain/grouping.ts";
import type { Figures } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import type { Safety } from "../../domain/safety.ts";
import type { Speed } from "../../domain/speed.ts";
import { NOTHING, percent, rung, times } from "./wording.ts";

/** A figure for each model. */
export interface Average {
  title: string;
  value: (row: Figures) => number | null;
  text: (row: Figures) => string;
}

function average(title: string, value: Average["value"], format: (value: number | null) => string): Average {
  return { title, value, text: (row) => format(value(row)) };
}

const tenths = (value: number | null) => value?.toFixed(1) ?? NOTHING;

export const RUNG_AVERAGES = [
  average("Builds", ({ ladder }) => ladder.builds, rung),
  average("Behaves", ({ ladder }) => ladder.behaves, rung),
  average("Idiomatic", ({ ladder }) => ladder.idiomatic, rung),
  average("Fast", ({ ladder }) => ladder.fast, rung),
  average("Timed", (row) => row.timed_count, String),
  average("No divergence", (row) => row.no_divergence_rate, percent),
];

export const SAFETY_AVERAGES = [
  average("Safe", (row) => row.safe_rate, percent),
  average("Unsafety", ({ safety }) => safety.unsafety, tenths),
  average("libc calls", ({ safety }) => safety.libc_calls, tenths),
  average("Naming warnings", ({ safety }) => safety.naming_warnings, tenths),
  average("Formatted", ({ safety }) => safety.rustfmt_clean, percent),
];

export function safetyFacts(safety: Safety): [name: string, value: string | number][] {
  const groups = Object.entries(safety.clippy_groups).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : []));
  return [
    ["Unsafety", safety.unsafety],
    ["Unsafe outside the C boundary", safety.unsafe_outside_boundary],
    ["libc calls", safety.libc_calls],
    ["Naming warnings", safety.naming_warnings],
    ["rustc warnings", safety.rustc_warnings],
    ["Clippy by group", groups.join(", ") || 0],
    ["Highest cognitive complexity", safety.max_cognitive_complexity],
    ["Formatted", safety.rustfmt_clean === null ? "rustfmt could not say" : safety.rustfmt_clean ? "yes" : "no"],
  ];
}

export function speedText({ time_ratio: time, memory_ratio: memory }: Speed): string {
  return `${times(time)} the optimised C's CPU time${memory === null ? "" : `, and ${times(memory)} its peak memory`}.`;
}

/** A translation this much slower than the C is worth a line of its own. */
const SLOW = 3;

/** What is wrong with a success, in words. */
export function suspicionsOf({ differential, speed }: TranslationResult): string[] {
  const suspicions: string[] = [];
  if (differential?.smallest) {
    const { compared, diverged, smallest } = differential;
    const differences = smallest.mismatches
      .slice(0, 1)
      .map(({ what, expected, actual }) => `${what} is ${quoted(actual)}, not ${quoted(expected)}`);
    suspicions.push(
      `differs from the C on ${diverged} of ${compared} new inputs. On ${excerpt(smallest.input, 160)}, ${differences.join()}`,
    );
  }
  if (differential?.unfinished)
    suspicions.push(`runs out of time or memory on at least ${differential.unfinished} of the new inputs`);
  if (speed && speed.time_ratio >= SLOW) suspicions.push(`takes ${times(speed.time_ratio)} the C's CPU time`);
  return suspicions;
}

const quoted = (text: string): string => JSON.stringify(excerpt(text, 80));

export interface Gap {
  what: string;
  trials: number;
  why: string;
}

/** Each reason for which something was not measured, the commonest first. */
export function gapsOf(results: TranslationResult[]): Gap[] {
  const reasons = results.flatMap(({ not_measured = {} }) => Object.entries(not_measured));
  return [...groupBy(reasons, String).values()]
    .map((all) => ({ what: all[0]?.[0] ?? "", trials: all.length, why: excerpt(all[0]?.[1] ?? "", 200) }))
    .sort((a, b) => b.trials - a.trials);
}
