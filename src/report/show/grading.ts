/** `bench show --all`: all that was recorded of an attempt's build, vectors and measures. */
import type { BuildRecord, GradedAttempt, ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Mismatch, VectorVerdict } from "../../domain/vector.ts";
import { block, columnTable, plain, table } from "../formats/table.ts";
import { UNSAFE_FUNCTION_COLUMNS } from "../words/columns.ts";
import { metricFacts, safetyFacts, speedText } from "../words/measures.ts";

/** It may hold large files. The exported `diverging_vector.json` is whole. */
const LONGEST_VECTOR = 20_000;

export function gradingStory({ build, test, score }: GradedAttempt): string[] {
  return [
    ...(build ? buildStory(build) : []),
    ...(test ? testStory("Vectors", test.verdicts) : []),
    ...(test?.heldOut ? testStory("Held-out vectors", test.heldOut) : []),
    ...(score ? [...scoreStory(score), ...measuresStory(score)] : []),
  ];
}

function buildStory(build: BuildRecord): string[] {
  if (build.outcome === "built") return ["### Build: built"];
  const lacksSymbols = build.outcome === "failed" && build.missingSymbols;
  return [`### Build: ${lacksSymbols ? "symbols are missing" : build.outcome}`, block(build.errors)];
}

function testStory(title: string, verdicts: VectorVerdict[]): string[] {
  const failures = verdicts.filter((each) => each.outcome === "failed");
  const differences = failures.flatMap(({ vector, mismatches }) =>
    mismatches.map((each) => `${vector}: ${difference(each)}`),
  );
  const passed = verdicts.filter((each) => each.outcome === "passed").length;
  const notRun = verdicts.length - passed - failures.length;
  return [
    `### ${title}: ${passed} of ${verdicts.length} passed${notRun > 0 ? `, ${notRun} not run after a time-out` : ""}`,
    failures.length > 0 ? block(differences.join("\n")) : "",
  ];
}

function scoreStory({ idiomaticity: idiom, unscored, findings }: ScoreRecord): string[] {
  if (!idiom) return unscored === undefined ? [] : ["### Idiomaticity: not measured", block(unscored)];
  const rows = findings.map(({ file, line, lint, message, suppressed }) => [
    file === undefined ? line : `${file}:${line}`,
    suppressed ? `${lint} (silenced)` : lint,
    message,
  ]);
  return [
    `### Idiomaticity: ${idiom.score}`,
    `Unsafe blocks: ${idiom.unsafe_blocks}. Raw pointers: ${idiom.raw_pointers}. Clippy warnings: ${idiom.clippy_warnings}.`,
    rows.length > 0 ? table(["Line", "Lint", "Message"], rows) : "",
  ];
}

function measuresStory(score: ScoreRecord): string[] {
  const { safety, differential, memoryErrors, metrics, notMeasured } = score;
  const parts: string[] = [];
  if (safety) parts.push("### Safety", table(["Measure", "Value"], safetyFacts(safety)));
  if (safety?.unsafe_functions?.length) parts.push(columnTable(UNSAFE_FUNCTION_COLUMNS, safety.unsafe_functions));
  if (notMeasured?.safety) parts.push("### Safety: not measured", plain(notMeasured.safety));
  if (notMeasured?.differential) parts.push("### New inputs: not measured", plain(notMeasured.differential));
  if (differential)
    parts.push(`### New inputs: ${differential.diverged} of ${differential.compared} differ from the C`);
  if (differential?.searched)
    parts.push(`It matches the C on ${differential.searched} more from a search of its own code.`);
  if (differential?.hung)
    parts.push(`It hangs or runs out of memory on ${differential.hung} more, which the C answers at once.`);
  if (differential?.unfinished) parts.push(`It ran out of time or memory on at least ${differential.unfinished} more.`);
  const smallest = differential?.smallest;
  if (smallest)
    parts.push(
      "The smallest, as a vector:",
      block(excerpt(smallest.vector, LONGEST_VECTOR), "json"),
      block(smallest.mismatches.map(difference).join("\n")),
    );
  if (memoryErrors) parts.push("### Memory errors", memoryErrors.length > 0 ? block(memoryErrors.join("\n")) : "None.");
  if (notMeasured?.memory_errors) parts.push("### Memory errors: not measured", plain(notMeasured.memory_errors));
  const speed = speedText(score);
  if (speed) parts.push("### Speed", plain(speed));
  if (metrics) parts.push("### Metrics", table(["Metric", "Value"], metricFacts(metrics)));
  return parts;
}

function difference({ what, expected, actual }: Mismatch): string {
  return `${what}\n  expected ${JSON.stringify(expected)}\n  actual   ${JSON.stringify(actual)}`;
}
