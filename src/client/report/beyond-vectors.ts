/** The report's section on what passing the vectors does not show. */
import { excerpt } from "../../domain/excerpt.ts";
import { isJudged, programKey } from "../../domain/figures.ts";
import { groupBy } from "../../domain/grouping.ts";
import { RUNGS } from "../../domain/ladder.ts";
import type { TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { table } from "./table.ts";
import { labelOf, percent, rung, times } from "./wording.ts";

/** A translation this much slower than the C is worth a line of its own. */
const SLOW = 3;

export function beyondTheVectors({ leaderboard, results }: TranslationReport): string[] {
  const rungs = leaderboard.map((row) => [
    labelOf(row),
    ...RUNGS.map((name) => rung(row.ladder[name])),
    ...[row.no_divergence_rate, row.safe_rate].map(percent),
  ]);
  const suspects = results.flatMap((result) =>
    suspicionsOf(result).map((what) => [result.model, programKey(result), what]),
  );
  const reasons = results.filter(isJudged).flatMap(({ not_measured = {} }) => Object.entries(not_measured));
  const unmeasured = [...groupBy(reasons, String).values()].map((all) => [
    all[0]?.[0],
    all.length,
    excerpt(all[0]?.[1] ?? "", 200),
  ]);
  return [
    table(["Model", "Builds", "Behaves", "Idiomatic", "Fast", "No divergence", "Safe"], rungs),
    ...(suspects.length > 0 ? [table(["Model", "Program", "Passes its vectors, but"], suspects)] : []),
    ...(unmeasured.length > 0 ? [table(["Not measured", "Trials", "Why"], unmeasured)] : []),
  ];
}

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
  if (speed && speed.time_ratio >= SLOW) suspicions.push(`takes ${times(speed.time_ratio)} the C's CPU time`);
  return suspicions;
}

const quoted = (text: string): string => JSON.stringify(excerpt(text, 80));
