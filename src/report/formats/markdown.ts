import { CONDITIONS } from "../../domain/conditions.ts";
import { groupBy } from "../../domain/lists.ts";
import type { Comparison, Figures, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { listCaveats } from "../words/caveats.ts";
import {
  cleanComparisons,
  cleanRate,
  comparisonsIn,
  hasCleanRate,
  hasPortFigures,
  portScoreText,
  verifiedRateText,
} from "../words/port.ts";
import { CONDITION_NAMES, conditionText, groupHeading } from "../words/conditions-text.ts";
import { AGENT_COLUMNS, hasAgents, kindAndLimits } from "../words/contestants.ts";
import { compilerErrorsIn, failureKindsIn } from "../words/failures.ts";
import {
  type Average,
  bothPassedColumns,
  COVERAGE_AVERAGES,
  countMissingMeasures,
  metricAverages,
  RUNG_AVERAGES,
  SAFETY_AVERAGES,
  listSuspicions,
} from "../words/measures.ts";
import { listTerms } from "../words/terms.ts";
import * as say from "../words/wording.ts";
import { trialsTable } from "./markdown-trials.ts";
import type { Pieces } from "./pieces.ts";
import { type Cell, type Column, columnTable, plain, table } from "./table.ts";
import { isJudged, programKey } from "../../domain/result.ts";
import { formatRowLabel } from "../words/wording.ts";

export function* renderMarkdown(report: TranslationReport): Pieces {
  const { leaderboard: rows } = report;
  const buildOnly = rows.every(({ provenance }) => provenance.skip_tests) ? " (build only)" : "";
  const sections: [title: string, ...parts: (string | Pieces | undefined)[]][] = [
    [`Leaderboard${buildOnly}`, ...leaderboards(report)],
    ["Agents", agents(rows)],
    ["Verdicts that changed", report.changes && (changes(report) ?? "None.")],
    ["Beyond the vectors", ...beyondTheVectors(report)],
    ["Comparisons of port scores", comparisons(comparisonsIn(report.comparisons, "port"))],
    ["Comparisons of verified rates", comparisons(comparisonsIn(report.comparisons, "verified"))],
    [hasPortFigures(rows) ? "Comparisons of pass rates" : "Comparisons", comparisons(report.comparisons)],
    ["Comparisons of clean passes", comparisons(cleanComparisons(report.comparisons))],
    ["On the programs that both passed", bothPassed(report)],
    ["What went wrong", ...failures(rows)],
    ["Attempts and samples", attempts(rows)],
    ["Cost", spending(rows)],
    ["By collection", collections(rows)],
    ["Trials", trialsTable(report.results)],
    [
      "Vectors left out",
      tableOf(
        ["Program", "Vector"],
        say.listLeftOutVectors(report).map((v) => [v.program, v.reason]),
      ),
    ],
    ["Provenance", ...provenance(rows)],
    [
      "Terms",
      listTerms(rows)
        .map(([term, meaning]) => `- **${term}:** ${meaning}`)
        .join("\n"),
    ],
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

const tableOf = (header: string[], rows: Cell[][]) => (rows.length > 0 ? table(header, rows) : undefined);

const MODEL: Column<LeaderboardRow> = { title: "Model", cell: say.formatRowLabel };
const COST: Column<Figures> = { title: "Cost", cell: (row) => say.dollars(row.cost_usd) };

const PORT: Column<Figures>[] = [
  { title: "Port score", cell: portScoreText },
  { title: "Verified", cell: verifiedRateText },
];

function headline(rows: Figures[], nontrivial: string | undefined): Column<Figures>[] {
  return [
    ...(hasPortFigures(rows) ? PORT : []),
    { title: "Passed", cell: say.formatPassCount },
    { title: "Pass rate", cell: (row) => say.percent(row.pass_rate) },
    ...(nontrivial ? [{ title: nontrivial, cell: (row: Figures) => say.percent(row.nontrivial_pass_rate) }] : []),
  ];
}

const details = (rows: Figures[]): Column<Figures>[] => [
  { title: "95% interval", cell: say.interval },
  ...(hasCleanRate(rows) ? [{ title: "Clean", cell: cleanRate }] : []),
  { title: "Builds", cell: (row) => say.percent(row.build_rate) },
  { title: "Vectors", cell: (row) => say.percent(row.vector_pass_rate) },
  { title: "Idiomaticity", cell: say.idiomaticity },
];

const tokens = (count: number | undefined) => count?.toLocaleString("en-US");

const CACHE: Column<Figures>[] = [
  { title: "Read from cache", cell: (row) => tokens(row.cached_tokens) },
  { title: "Written to cache", cell: (row) => tokens(row.cache_write_tokens) },
  { title: "Saved by cache", cell: say.cacheSaving },
];

function spending(rows: LeaderboardRow[]): string | undefined {
  const columns: Column<LeaderboardRow>[] = [
    MODEL,
    { title: "Input tokens", cell: (row) => tokens(row.input_tokens) },
    { title: "Output tokens", cell: (row) => tokens(row.output_tokens) },
    COST,
    {
      title: "Per success",
      cell: (row) => (row.success_count > 0 ? say.dollars(row.cost_per_success_usd) : undefined),
    },
    { title: "Model time", cell: (row) => say.duration(row.total_llm_secs) },
    ...(rows.some(say.usedCache) ? CACHE : []),
  ];
  return rows.length > 0 ? columnTable(columns, rows) : undefined;
}

function leaderboards(report: TranslationReport): string[] {
  const groups = [...groupBy(report.leaderboard, ({ group }) => group).values()];
  return groups.flatMap((rows) => {
    const columns: Column<LeaderboardRow>[] = [{ title: "#", cell: (row) => row.rank }, MODEL];
    if (hasAgents(report.leaderboard)) columns.push({ title: "Kind", cell: kindAndLimits });
    columns.push(...headline(rows, say.nontrivialTitle(rows)));
    if (rows.some((row) => row.pass_rate_bounds)) columns.push({ title: "Could end at", cell: say.bounds });
    columns.push(...details(rows));
    if (rows.some(({ provenance }) => provenance.holdout > 0)) {
      columns.push({ title: "Visible", cell: (row) => say.percent(row.visible_pass_rate) });
    }
    columns.push(COST, { title: "Lead over the next", cell: (row) => say.describeLead(report, row) });
    const board = columnTable(columns, rows);
    return groups.length > 1 ? [`### ${plain(groupHeading(report, rows))}`, board] : [board];
  });
}

function agents(rows: LeaderboardRow[]): string | undefined {
  return tableOf(
    ["Model", ...AGENT_COLUMNS.map(({ title }) => title)],
    rows.flatMap(({ model, agent }) => (agent ? [[model, ...AGENT_COLUMNS.map(({ text }) => text(agent))]] : [])),
  );
}

function bothPassed({ comparisons: all }: TranslationReport): string | undefined {
  const pairs = all.filter(({ both_passed }) => both_passed.programs > 0);
  const columns = bothPassedColumns(pairs);
  return tableOf(
    ["A", "B", "Programs", ...columns.map(({ title }) => title)],
    pairs.map((pair) => [pair.a, pair.b, pair.both_passed.programs, ...columns.map(({ text }) => text(pair))]),
  );
}

const MOST_CODES = 10;

function failures(rows: LeaderboardRow[]): (string | undefined)[] {
  const kinds = failureKindsIn(rows).map(([kind, name]): Column<LeaderboardRow> => ({
    title: `${name} (${kind})`,
    cell: (row) => row.failure_kinds[kind] ?? 0,
  }));
  const codes = compilerErrorsIn(rows).slice(0, MOST_CODES);
  return [
    kinds.length > 0 ? columnTable([MODEL, ...kinds], rows) : undefined,
    tableOf(
      ["Compiler error", "Meaning", "Attempts"],
      codes.map(({ code, meaning, attempts }) => [code, meaning, attempts]),
    ),
  ];
}

function changes({ changes: all = [] }: TranslationReport): string | undefined {
  const rows = all.map((c) => [
    c.model,
    `${c.collection}/${c.program}`,
    c.sample,
    say.verdict(c.before),
    say.verdict(c.after),
  ]);
  return tableOf(["Model", "Program", "Sample", "Before", "After"], rows);
}

function comparisons(all: Comparison[]): string | undefined {
  const rows = all.map((c) => [
    c.a,
    c.b,
    c.programs,
    say.pValue(c.p_value),
    say.pValue(c.p_value_holm),
    say.describeComparison(c),
  ]);
  return tableOf(["A", "B", "Programs", "p", "p (Holm)", "Reading"], rows);
}

function attempts(rows: LeaderboardRow[]): string | undefined {
  const most = Math.max(0, ...rows.map(({ pass_by_attempt }) => pass_by_attempt.length));
  const numbers = Array.from({ length: most }, (_, index) => index + 1);
  const ks = [...new Set(rows.flatMap(({ pass_at_k }) => Object.keys(pass_at_k)))];
  const body = rows.map((row) => [
    say.formatRowLabel(row),
    ...[...numbers.map((n) => row.pass_by_attempt[n - 1]), ...ks.map((k) => row.pass_at_k[k])].map(say.percent),
  ]);
  return most > 0
    ? table(["Model", ...numbers.map((n) => `After attempt ${n}`), ...ks.map((k) => `pass@${k}`)], body)
    : undefined;
}

function collections(rows: LeaderboardRow[]): string | undefined {
  const all = rows.flatMap((row) => row.collections.map((own) => ({ ...row, ...own })));
  const byCollection = groupBy(all, ({ collection }) => collection);
  if (byCollection.size < 2) return undefined;
  const nontrivial = say.nontrivialTitle(all) && "Non-trivial";
  return columnTable(
    [
      { title: "Collection", cell: (row) => row.collection },
      MODEL,
      ...headline(all, nontrivial),
      ...details(all),
      COST,
    ],
    [...byCollection.values()].flat(),
  );
}

function provenance(rows: LeaderboardRow[]): string[] {
  const groups = [...groupBy(rows, ({ group }) => group)];
  const models = rows.map(({ model, provenance: own }) => [
    ...[
      model,
      own.served_models.join(", ") || undefined,
      own.sent.map((sent) => JSON.stringify(sent)).join(" or ") || undefined,
    ],
    ...[own.own_prompts_hash, own.runs.join(", ")],
  ]);
  return [
    table(["Model", "Served as", "Sent", "Own prompts", "Runs"], models),
    table(
      ["Condition", ...groups.map(([group]) => (groups.length > 1 ? `Group ${group}` : "Value"))],
      CONDITIONS.map((key) => [CONDITION_NAMES[key], ...groups.map(([, own]) => conditionText(own, key))]),
    ),
  ];
}

/** What passing the vectors does not show. */
function beyondTheVectors({ leaderboard, results }: TranslationReport): string[] {
  const byModel = (averages: Average[]) =>
    table(
      ["Model", ...averages.map(({ title }) => title)],
      leaderboard.map((row) => [formatRowLabel(row), ...averages.map(({ text }) => text(row))]),
    );
  const suspects = results.flatMap((result) =>
    listSuspicions(result).map((what) => [result.model, programKey(result), what]),
  );
  const gaps = countMissingMeasures(results.filter(isJudged)).map(({ what, trials, why }) => [what, trials, why]);
  const metrics = metricAverages(leaderboard);
  return [
    byModel(RUNG_AVERAGES),
    ...(leaderboard.some(({ safe_rate }) => safe_rate !== null) ? [byModel(SAFETY_AVERAGES)] : []),
    ...(leaderboard.some(({ coverage }) => coverage) ? [byModel(COVERAGE_AVERAGES)] : []),
    ...(metrics.length > 0 ? [byModel(metrics)] : []),
    ...(suspects.length > 0 ? [table(["Model", "Program", "Passes its vectors, but"], suspects)] : []),
    ...(gaps.length > 0 ? [table(["Not measured", "Trials", "Why"], gaps)] : []),
  ];
}
