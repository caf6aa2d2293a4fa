import { type Condition, CONDITIONS } from "../../domain/conditions.ts";
import { groupBy } from "../../domain/lists.ts";
import type { Comparison, Figures, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import { excerpt } from "../../domain/text/display.ts";
import { HEADLINE_FIGURES, type HeadlineFigure } from "../stats/headline-figures.ts";
import { listCaveats } from "../words/caveats.ts";
import * as shared from "../words/columns.ts";
import { type Cell, type Column, COST, figureColumn } from "../words/columns.ts";
import { CONDITION_NAMES, conditionColumns, groupHeading } from "../words/conditions-text.ts";
import { compilerErrorsIn, failureKindsIn } from "../words/failures.ts";
import { countMissingMeasures, listSuspicions, symbolFacts, symbolsText, trialRatioText } from "../words/measures.ts";
import { listTerms } from "../words/terms.ts";
import { hasAgents, kindAndLimits } from "../words/agent-text.ts";
import { comparisonsIn, describeComparison, describeLead } from "../words/comparison-text.ts";
import { dollars, fraction, whole } from "../words/numbers.ts";
import {
  RUNG_NAMES,
  formatInterval,
  formatRowLabel,
  formatWithInterval,
  hasCleanRate,
  hasPortFigures,
  nontrivialTitle,
  usedCache,
} from "../words/row-text.ts";
import { listLeftOutVectors, trialNote, verdict } from "../words/trial-text.ts";
import { columnTable, plain, table, tableInPieces } from "./table.ts";

export function* renderMarkdown(report: TranslationReport): Iterable<string> {
  const { leaderboard: rows } = report;
  const buildOnly = rows.every(({ provenance }) => provenance.skip_tests) ? " (build only)" : "";
  const leftOut = listLeftOutVectors(report).map(({ program, reason }) => [program, reason]);
  const terms = listTerms(rows).map(([term, meaning]) => `- **${term}:** ${meaning}`);
  const agents = rows.filter(({ agent }) => agent);
  const sections: [title: string, ...parts: (string | Iterable<string> | undefined)[]][] = [
    [`Leaderboard${buildOnly}`, ...leaderboards(report)],
    ["Agents", hasAgents(rows) ? columnTable([MODEL_NAME, ...shared.AGENT_COLUMNS], agents) : undefined],
    ["Verdicts that changed", changes(report)],
    ["Beyond the vectors", ...beyondTheVectors(report)],
    ["Comparisons of port scores", comparisons(report, "port")],
    ["Comparisons of verified rates", comparisons(report, "verified")],
    [hasPortFigures(rows) ? "Comparisons of pass rates" : "Comparisons", comparisons(report, "pass")],
    ["Comparisons of clean passes", comparisons(report, "clean")],
    ["On the programs that both passed", bothPassed(report)],
    ["What went wrong", ...failures(rows)],
    ["Symbols of drop-in libraries", symbols(report.results)],
    ["Attempts and samples", attempts(rows)],
    ["Cost", spending(rows)],
    ["By collection", collections(rows)],
    ["Trials", trialsTable(report.results)],
    ["Vectors left out", tableIfAny(["Program", "Vector"], leftOut)],
    ["Provenance", ...provenance(rows)],
    ["Terms", terms.join("\n")],
  ];
  const { total_programs, success_count, failed_count, skipped_count, error_count, pending_count } = report;
  const parts = [
    `Trials: ${total_programs} (${success_count} success, ${failed_count} failed, ${skipped_count} skipped, ${error_count} error, ${pending_count} pending).`,
    ...listCaveats(report).map((caveat) => `> ${plain(caveat)}`),
    ...sections.flatMap(([title, ...body]) => (body.some(Boolean) ? [`## ${title}`, ...body] : [])),
  ];
  yield `# Translation report: ${plain(report.runs.join(", "))}`;
  for (const part of parts) {
    if (!part) continue;
    yield "\n\n";
    yield* typeof part === "string" ? [part] : part;
  }
  yield "\n";
}

const tableIfAny = (header: string[], rows: Cell[][]) => (rows.length > 0 ? table(header, rows) : undefined);

const MODEL: Column<LeaderboardRow> = { title: "Model", cell: formatRowLabel };
const MODEL_NAME: Column<{ model: string }> = { title: "Model", cell: ({ model }) => model };
const PAIR: Column<Comparison>[] = [
  { title: "A", cell: ({ a }) => a },
  { title: "B", cell: ({ b }) => b },
];

function tableByModel(columns: Column<LeaderboardRow>[], rows: LeaderboardRow[]): string | undefined {
  return columns.length > 0 ? columnTable([MODEL, ...columns], rows) : undefined;
}

function withInterval(figure: HeadlineFigure): Column<Figures> {
  return { title: HEADLINE_FIGURES[figure].title, cell: (row) => formatWithInterval(row, figure) };
}

const headline = (rows: Figures[], nontrivial: string | undefined): Column<Figures>[] => [
  ...(hasPortFigures(rows) ? [withInterval("port"), withInterval("verified")] : []),
  shared.PASSED,
  figureColumn("Pass rate", (row) => row.pass_rate),
  ...(nontrivial ? [figureColumn(nontrivial, (row) => row.nontrivial_pass_rate)] : []),
];

const details = (rows: Figures[]): Column<Figures>[] => [
  { title: "95% interval", cell: (row) => formatInterval(row, "pass") },
  ...(hasCleanRate(rows) ? [withInterval("clean")] : []),
  ...shared.DETAIL_COLUMNS,
  ...shared.speedColumns(rows),
];

function leaderboards(report: TranslationReport): string[] {
  const groups = [...groupBy(report.leaderboard, ({ group }) => group).values()];
  return groups.flatMap((rows) => {
    const columns: Column<LeaderboardRow>[] = [{ title: "#", cell: (row) => row.rank }, MODEL];
    if (hasAgents(report.leaderboard)) columns.push({ title: "Kind", cell: kindAndLimits });
    columns.push(...headline(rows, nontrivialTitle(rows)));
    if (rows.some((row) => row.pass_rate_bounds)) columns.push(shared.BOUNDS);
    columns.push(...details(rows));
    if (rows.some(({ provenance }) => provenance.holdout > 0)) columns.push(shared.VISIBLE);
    columns.push(COST, { title: "Lead over the next", cell: (row) => describeLead(report, row) });
    const board = columnTable(columns, rows);
    return groups.length > 1 ? [`### ${plain(groupHeading(report, rows))}`, board] : [board];
  });
}

function changes({ changes: all }: TranslationReport): string | undefined {
  if (!all) return undefined;
  return all.length > 0 ? columnTable([MODEL_NAME, ...shared.CHANGE_COLUMNS], all) : "None.";
}

/** What passing the vectors does not show. */
function beyondTheVectors({ leaderboard: rows, results }: TranslationReport): (string | undefined)[] {
  const suspects = results.flatMap((result) =>
    listSuspicions(result).map((what) => [result.model, programKey(result), what]),
  );
  const gaps = countMissingMeasures(results.filter(isJudged)).map(({ what, trials, why }) => [what, trials, why]);
  return [
    tableByModel(shared.RUNG_COLUMNS, rows),
    tableByModel(shared.safetyColumns(rows), rows),
    tableByModel(shared.coverageColumns(rows), rows),
    tableByModel(shared.metricColumns(rows), rows),
    tableIfAny(["Model", "Program", "Passes its vectors, but"], suspects),
    tableIfAny(["Not measured", "Trials", "Why"], gaps),
  ];
}

function comparisons(report: TranslationReport, figure: HeadlineFigure): string | undefined {
  const pairs = comparisonsIn(report.comparisons, figure);
  const columns = [...PAIR, ...shared.TEST_COLUMNS, { title: "Reading", cell: describeComparison }];
  return pairs.length > 0 ? columnTable(columns, pairs) : undefined;
}

function bothPassed(report: TranslationReport): string | undefined {
  const pairs = report.comparisons.filter(({ both_passed }) => both_passed.programs > 0);
  return pairs.length > 0 ? columnTable([...PAIR, ...shared.bothPassedColumns(pairs)], pairs) : undefined;
}

const MOST_CODES = 10;

function failures(rows: LeaderboardRow[]): (string | undefined)[] {
  const kinds = failureKindsIn(rows).map(([kind, name]) =>
    figureColumn(`${name} (${kind})`, (row) => row.failure_kinds[kind] ?? 0, String),
  );
  const codes = compilerErrorsIn(rows).map(({ code, meaning, attempts }) => [code, meaning, attempts]);
  return [tableByModel(kinds, rows), tableIfAny(["Compiler error", "Meaning", "Attempts"], codes.slice(0, MOST_CODES))];
}

function symbols(results: TranslationResult[]): string | undefined {
  const rows = results.flatMap((result) =>
    symbolFacts(result).map(([what, names]) => [result.model, programKey(result), what, symbolsText(names)]),
  );
  return tableIfAny(["Model", "Program", "What", "Symbols"], rows);
}

function attempts(rows: LeaderboardRow[]): string | undefined {
  const most = Math.max(0, ...rows.map(({ pass_by_attempt }) => pass_by_attempt.length));
  const byAttempt = Array.from({ length: most }, (_, index) =>
    figureColumn(`After attempt ${index + 1}`, (row) => row.pass_by_attempt[index]),
  );
  return tableByModel([...byAttempt, ...shared.passAtKColumns(rows)], rows);
}

function spending(rows: LeaderboardRow[]): string | undefined {
  const perSuccess = (row: Figures) => (row.success_count > 0 ? dollars(row.cost_per_success_usd) : undefined);
  const columns = [...shared.TOKEN_COLUMNS, COST, { title: "Per success", cell: perSuccess }, shared.MODEL_TIME];
  const cacheWrites = figureColumn("Written to cache", (row) => row.cache_write_tokens, whole);
  if (rows.some(usedCache)) columns.push(shared.CACHE_READS, cacheWrites, shared.CACHE_SAVING);
  return rows.length > 0 ? tableByModel(columns, rows) : undefined;
}

function collections(rows: LeaderboardRow[]): string | undefined {
  const all = rows.flatMap((row) => row.collections.map((own) => ({ ...row, ...own })));
  const byCollection = groupBy(all, ({ collection }) => collection);
  if (byCollection.size < 2) return undefined;
  const figures = [...headline(all, nontrivialTitle(all) && "Non-trivial"), ...details(all), COST];
  const sorted = [...byCollection.values()].flat();
  return columnTable([{ title: "Collection", cell: (row) => row.collection }, MODEL, ...figures], sorted);
}

function provenance(rows: LeaderboardRow[]): string[] {
  const name: Column<Condition> = { title: "Condition", cell: (key) => CONDITION_NAMES[key] };
  return [
    columnTable([MODEL_NAME, ...shared.PROVENANCE_COLUMNS], rows),
    columnTable([name, ...conditionColumns(rows)], CONDITIONS),
  ];
}

function trialsTable(results: TranslationResult[]): Iterable<string> | undefined {
  if (results.length === 0) return undefined;
  const isSampled = results.some(({ sample }) => sample > 1);
  const columns: Column<TranslationResult>[] = [
    { title: "Model", cell: (r) => r.model },
    {
      title: "Program",
      cell: (r) => programKey(r) + (isSampled ? ` #${r.sample}` : "") + (r.trivial ? " (trivial)" : ""),
    },
    { title: "Status", cell: statusText },
    { title: "Attempts", cell: (r) => r.attempts },
    { title: "Vectors", cell: (r) => r.test_vectors && `${r.test_vectors.passed}/${r.test_vectors.total}` },
    ...RUNG_NAMES.map(([rung, title]) => ({ title, cell: (r: TranslationResult) => r.ladder?.[rung] })),
    { title: "Unsafe blocks", cell: (r) => r.idiomaticity?.unsafe_blocks },
    { title: "Raw pointers", cell: (r) => r.idiomaticity?.raw_pointers },
    { title: "Clippy warnings", cell: warningsText },
  ];
  if (results.some(({ speed, startup }) => speed ?? startup)) {
    columns.push(
      { title: "Time", cell: (r) => trialRatioText(r, "time") },
      { title: "Memory", cell: (r) => trialRatioText(r, "memory") },
    );
  }
  if (results.some(({ safety }) => safety?.safe_share !== undefined)) {
    columns.push({ title: "Safe share", cell: (r) => fraction(r.safety?.safe_share) });
  }
  if (results.some(({ verified }) => verified !== undefined)) {
    columns.push(
      { title: "Verified", cell: verifiedMark },
      { title: "Port score", cell: (r) => fraction(r.port_score) },
    );
  }
  return tableInPieces([...columns, ...shared.coverageColumns(results)], results);
}

function statusText(result: TranslationResult): string {
  const why = trialNote(result);
  return why ? `${verdict(result)}: ${excerpt(why, 300)}` : verdict(result);
}

function warningsText({ idiomaticity }: TranslationResult): string | number | undefined {
  if (!idiomaticity?.suppressed_warnings) return idiomaticity?.clippy_warnings;
  return `${idiomaticity.clippy_warnings} (+${idiomaticity.suppressed_warnings} silenced)`;
}

/** "Beyond the vectors" says why not. */
function verifiedMark({ verified, unverifiable }: TranslationResult): string | undefined {
  if (typeof verified !== "boolean") return undefined;
  if (unverifiable !== undefined) return "unverifiable";
  return verified ? "yes" : "no";
}
