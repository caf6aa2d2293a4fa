import { printable } from "../terminal/printable.ts";
import type { TranslationReport } from "./report.ts";

type Cell = string | number | null | undefined;

export function markdownOf(report: TranslationReport): string {
  const trials = table(
    ["Model", "Program", "Status", "Attempts", "Vectors", "Idiomaticity", "Unsafe blocks", "Raw pointers", "Clippy"],
    report.results.map(({ test_vectors: vectors, idiomaticity: idiom, ...result }) => {
      const why = result.failure_kind ?? result.skip_reason ?? result.error;
      return [
        ...[result.model, result.program, why ? `${result.status} (${why})` : result.status, result.attempts],
        vectors && `${vectors.passed}/${vectors.total}`,
        ...[idiom?.score, idiom?.unsafe_blocks, idiom?.raw_pointers, idiom?.clippy_warnings],
      ];
    }),
  );
  const leaderboard = table(
    ["Model", "Passed", "Pass rate", "Idiomaticity", "Tokens", "Cost (USD)"],
    report.leaderboard.map((row) => [
      row.incomplete ? `${row.model} (incomplete)` : row.model,
      `${row.passed}/${row.judged}`,
      row.pass_rate === null ? null : `${Math.round(100 * row.pass_rate)}%`,
      ...[row.idiomaticity?.toFixed(0), row.total_tokens, row.cost_usd?.toFixed(4)],
    ]),
  );
  const leftOut = new Map(
    report.results.flatMap(({ collection, program, test_vectors: vectors }) =>
      (vectors?.left_out ?? []).map((reason) => [`${collection}/${program}/${reason}`, [program, reason]] as const),
    ),
  );
  const notCounted =
    leftOut.size > 0 ? ["## Vectors left out", table(["Program", "Vector"], [...leftOut.values()])] : [];
  const verdict = (v: { status: string; failure_kind?: string }) =>
    v.failure_kind ? `${v.status} (${v.failure_kind})` : v.status;
  const changed = (report.changes ?? []).map((c) => [
    c.model,
    c.program,
    c.sample,
    verdict(c.before),
    verdict(c.after),
  ]);
  const changes = report.changes
    ? [
        "## Verdicts that changed",
        changed.length > 0 ? table(["Model", "Program", "Sample", "Before", "After"], changed) : "None.",
      ]
    : [];
  const label = report.build_only ? " (build only)" : "";
  const rounds = report.rounds > 1 ? [`Resumed with --resume: failed trials had up to ${report.rounds} rounds.`] : [];
  return `${[`# Translation report${label}`, ...rounds, "## Trials", trials, ...notCounted, ...changes, `## Leaderboard${label}`, leaderboard].join("\n\n")}\n`;
}

/** Padded, so that it reads as a table in a terminal too. */
export function table(header: string[], rows: (readonly Cell[])[]): string {
  const cells = [header, ...rows].map((row) => row.map((cell) => plain(String(cell ?? "-"))));
  const widths = header.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 3));
  const line = (row: string[]) => `| ${row.map((cell, i) => cell.padEnd(Math.min(widths[i] ?? 0, 48))).join(" | ")} |`;
  const [top = [], ...body] = cells;
  return [top, widths.map((width) => "-".repeat(Math.min(width, 48))), ...body].map(line).join("\n");
}

function plain(text: string): string {
  return printable(text.replace(/\s+/g, " ")).replace(/[\\`*[\]<>|&~]|(?<![a-z\d])_|_(?![a-z\d])/gi, "\\$&");
}
