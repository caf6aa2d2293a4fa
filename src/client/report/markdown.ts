import { excerpt } from "../../domain/excerpt.ts";
import { programKey } from "../../domain/figures.ts";
import { groupBy } from "../../domain/grouping.ts";
import { Conditions, type Figures, type LeaderboardRow, type TranslationReport } from "../../domain/report.ts";
import { RUNGS } from "../../domain/ladder.ts";
import { beyondTheVectors } from "./beyond-vectors.ts";
import { type Cell, plain, table } from "./table.ts";
import * as say from "./wording.ts";

export function markdownOf(report: TranslationReport): string {
  const { leaderboard: rows } = report;
  const buildOnly = rows.every(({ provenance }) => provenance.skip_tests) ? " (build only)" : "";
  const sections: [title: string, ...parts: (string | undefined)[]][] = [
    [`Leaderboard${buildOnly}`, ...leaderboards(report)],
    ["Verdicts that changed", report.changes && (changes(report) ?? "None.")],
    ["Beyond the vectors", ...beyondTheVectors(report)],
    ["Comparisons", comparisons(report)],
    ["Attempts and samples", attempts(rows)],
    [
      "Cost",
      tableOf(
        ["Model", ...SPENDING],
        rows.map((row) => [say.labelOf(row), ...spending(row)]),
      ),
    ],
    ["By collection", collections(rows)],
    ["Trials", trials(report)],
    [
      "Vectors left out",
      tableOf(
        ["Program", "Vector"],
        say.leftOutOf(report).map((v) => [v.program, v.reason]),
      ),
    ],
    ["Provenance", ...provenance(rows)],
    [
      "Terms",
      Object.entries(say.TERMS)
        .map(([term, meaning]) => `- **${term}:** ${meaning}`)
        .join("\n"),
    ],
  ];
  const { total_programs, success_count, failed_count, skipped_count, error_count, pending_count } = report;
  const parts = [
    `# Translation report: ${plain(report.runs.join(", "))}`,
    `Trials: ${total_programs} (${success_count} success, ${failed_count} failed, ${skipped_count} skipped, ${error_count} error, ${pending_count} pending).`,
    ...say.caveatsOf(report).map((caveat) => `> ${plain(caveat)}`),
    ...sections.flatMap(([title, ...body]) => (body.some(Boolean) ? [`## ${title}`, ...body] : [])),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

const tableOf = (header: string[], rows: Cell[][]) => (rows.length > 0 ? table(header, rows) : undefined);

const RATES = ["Passed", "Pass rate", "95% interval", "Builds", "Vectors", "Idiomaticity"];
const rates = (row: Figures): Cell[] => [
  ...[say.passedOf(row), say.percent(row.pass_rate), say.interval(row)],
  ...[say.percent(row.build_rate), say.percent(row.vector_pass_rate), row.idiomaticity?.toFixed(0)],
];

const SPENDING = ["Input tokens", "Output tokens", "Cost", "Per success", "Model time"];
const spending = (row: Figures): Cell[] => [
  ...[row.input_tokens, row.output_tokens].map((tokens) => tokens.toLocaleString("en-US")),
  say.dollars(row.cost_usd),
  row.success_count > 0 ? say.dollars(row.cost_per_success_usd) : undefined,
  say.duration(row.total_llm_secs),
];

function leaderboards(report: TranslationReport): string[] {
  const groups = [...groupBy(report.leaderboard, ({ group }) => group)];
  return groups.flatMap(([group, rows]) => {
    const heldOut = rows.some(({ provenance }) => provenance.holdout > 0);
    const own = report.differences.map(
      (key) => `${say.CONDITION_NAMES[key]} ${say.conditionText(rows[0]?.provenance[key] ?? null)}`,
    );
    const body = rows.map((row) => [
      row.rank,
      say.labelOf(row),
      ...rates(row),
      ...(heldOut ? [say.percent(row.visible_pass_rate)] : []),
      say.dollars(row.cost_usd),
      say.leadOf(report, row),
    ]);
    const board = table(["#", "Model", ...RATES, ...(heldOut ? ["Visible"] : []), "Cost", "Lead over the next"], body);
    return groups.length > 1 ? [`### Group ${group}: ${plain(own.join(", "))}`, board] : [board];
  });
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

function comparisons({ comparisons: all }: TranslationReport): string | undefined {
  const rows = all.map((c) => [
    c.a,
    c.b,
    c.programs,
    say.pValue(c.p_value),
    say.pValue(c.p_value_holm),
    say.readingOf(c),
  ]);
  return tableOf(["A", "B", "Programs", "p", "p (Holm)", "Reading"], rows);
}

function attempts(rows: LeaderboardRow[]): string | undefined {
  const most = Math.max(0, ...rows.map(({ pass_by_attempt }) => pass_by_attempt.length));
  const numbers = Array.from({ length: most }, (_, index) => index + 1);
  const ks = [...new Set(rows.flatMap(({ pass_at_k }) => Object.keys(pass_at_k)))];
  const body = rows.map((row) => [
    say.labelOf(row),
    ...[...numbers.map((n) => row.pass_by_attempt[n - 1]), ...ks.map((k) => row.pass_at_k[k])].map(say.percent),
  ]);
  return most > 0
    ? table(["Model", ...numbers.map((n) => `After attempt ${n}`), ...ks.map((k) => `pass@${k}`)], body)
    : undefined;
}

function collections(rows: LeaderboardRow[]): string | undefined {
  const all = groupBy(
    rows.flatMap((row) => row.collections.map((own) => ({ row, own }))),
    ({ own }) => own.collection,
  );
  const body = [...all.values()]
    .flat()
    .map(({ row, own }) => [own.collection, say.labelOf({ ...row, ...own }), ...rates(own), say.dollars(own.cost_usd)]);
  return all.size > 1 ? table(["Collection", "Model", ...RATES, "Cost"], body) : undefined;
}

function trials({ results }: TranslationReport): string | undefined {
  const sampled = results.some(({ sample }) => sample > 1);
  const rows = results.map((result) => {
    const { test_vectors: vectors, idiomaticity: idiom } = result;
    const why = result.skip_reason ?? result.error;
    return [
      ...[result.model, programKey(result) + (sampled ? ` #${result.sample}` : "")],
      ...[say.verdict(result) + (why ? `: ${excerpt(why, 300)}` : ""), result.attempts],
      vectors && `${vectors.passed}/${vectors.total}`,
      ...RUNGS.map((rung) => result.ladder?.[rung]),
      ...[idiom?.unsafe_blocks, idiom?.raw_pointers],
      idiom?.suppressed_warnings
        ? `${idiom.clippy_warnings} (+${idiom.suppressed_warnings} silenced)`
        : idiom?.clippy_warnings,
    ];
  });
  const header = [
    "Model",
    "Program",
    "Status",
    "Attempts",
    "Vectors",
    "Builds",
    "Behaves",
    "Idiomatic",
    "Fast",
    "Unsafe blocks",
    "Raw pointers",
    "Clippy warnings",
  ];
  return tableOf(header, rows);
}

function provenance(rows: LeaderboardRow[]): string[] {
  const keys = Conditions.keyof().options;
  const groups = [...groupBy(rows, ({ group }) => group)];
  const values = (own: LeaderboardRow[], key: keyof Conditions) =>
    own.map((row) => say.conditionText(row.provenance[key])).find((text) => text !== say.NOTHING);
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
      keys.map((key) => [say.CONDITION_NAMES[key], ...groups.map(([, own]) => values(own, key))]),
    ),
  ];
}
