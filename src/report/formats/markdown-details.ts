/** The sections of the Markdown report that follow the answer. */
import { type Condition, CONDITIONS } from "../../domain/conditions.ts";
import { groupBy } from "../../domain/lists.ts";
import type { LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { isSuccess, programKey, type TranslationResult } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { findingsOf } from "../findings.ts";
import * as shared from "../words/columns.ts";
import { type Column, figureColumn } from "../words/columns.ts";
import { comparisonColumns, describeUnlistedPairs, tellingPairs } from "../words/comparison-text.ts";
import { CONDITION_NAMES, conditionColumns } from "../words/conditions-text.ts";
import { compilerErrorsIn, failureKindsIn } from "../words/failures.ts";
import { headlineColumns } from "../words/headline.ts";
import { countMissingMeasures, symbolsText, trialRatioText } from "../words/measures.ts";
import { dollars, fraction, NOTHING, whole } from "../words/numbers.ts";
import { RUNG_NAMES } from "../words/row-text.ts";
import { listLeftOutVectors, trialNote, verdict } from "../words/trial-text.ts";
import { bullets, type Part, type Section, tableOf } from "./markdown-parts.ts";
import { plain } from "./table.ts";

export function detailSections(report: TranslationReport): Section[] {
  const { leaderboard: rows, results, changes } = report;
  const agents = rows.filter(({ agent }) => agent);
  const unlisted = describeUnlistedPairs(report);
  return [
    ["Verdicts that changed", changes && (tableOf([MODEL, ...shared.CHANGE_COLUMNS], changes) ?? "None.")],
    ["Comparisons", tableOf(comparisonColumns(rows), tellingPairs(report)), unlisted],
    ["Agents", tableOf([MODEL, ...shared.AGENT_COLUMNS], agents)],
    ["The four rungs, and the code's quality", quality(rows)],
    ["Passes and failures", outcomes(rows), compilerErrors(rows)],
    ["Cost", spending(rows)],
    ["By collection", collections(rows)],
    ["Trials", trials(results)],
    ["Not tested or not measured", bullets(gaps(report))],
    ["Provenance", ...provenance(report)],
  ];
}

const MODEL: Column<{ model: string }> = { title: "Model", cell: ({ model }) => model };

function quality(rows: LeaderboardRow[]): Part {
  const memory = shared.speedColumns(rows).filter(({ title }) => title === "Memory");
  const columns = [...shared.LADDER_COLUMNS, ...memory, ...shared.UNSAFETY_COLUMNS, ...shared.metricColumns(rows)];
  return tableOf([MODEL, ...columns], rows);
}

/** Where each row has one trial, the table of trials says it all. */
function outcomes(rows: LeaderboardRow[]): Part {
  const hasHoldout = rows.some(({ provenance }) => provenance.holdout > 0);
  if (!hasHoldout && rows.every(({ total_programs }) => total_programs === 1)) return undefined;
  const kinds = failureKindsIn(rows).map(([kind, name]) =>
    figureColumn(name, (row) => row.failure_kinds[kind] ?? 0, String),
  );
  const passAtK = shared.passAtKColumns(rows).filter(({ title }) => title !== "pass@1");
  const visible = hasHoldout ? [shared.VISIBLE] : [];
  return tableOf([MODEL, shared.PASSED, ...visible, ...byAttempt(rows), ...passAtK, ...kinds], rows);
}

/** Those after which some row was still to pass more. */
function byAttempt(rows: LeaderboardRow[]): Column<LeaderboardRow>[] {
  const settled = rows.map(({ pass_by_attempt: rates }) => rates.findIndex((rate) => rate === rates.at(-1)));
  return Array.from({ length: Math.max(0, ...settled) }, (_, index) =>
    figureColumn(`After attempt ${index + 1}`, (row) => row.pass_by_attempt[index]),
  );
}

const MOST_CODES = 10;

function compilerErrors(rows: LeaderboardRow[]): Part {
  const commonest = compilerErrorsIn(rows).slice(0, MOST_CODES);
  const codes = commonest.map(({ code, meaning, attempts }) => `${code}, ${meaning} (${counted(attempts, "attempt")})`);
  return codes.length > 0 && plain(`Compiler errors: ${codes.join("; ")}.`);
}

function spending(rows: LeaderboardRow[]): Part {
  const callers = rows.filter((row) => row.total_tokens > 0 || row.cost_usd || row.total_llm_secs > 0);
  const perSuccess = figureColumn(
    "Per success",
    (row) => row.cost_per_success_usd,
    (usd) => (usd === null ? NOTHING : dollars(usd)),
  );
  const columns = [
    ...(callers.some((row) => row.total_tokens > 0) ? shared.TOKEN_COLUMNS : []),
    ...(callers.some((row) => row.cost_usd !== 0) ? [shared.COST, perSuccess] : []),
    shared.MODEL_TIME,
    shared.CACHE_READS,
    figureColumn("Written to cache", (row) => row.cache_write_tokens, whole),
    shared.CACHE_SAVING,
  ];
  return tableOf([MODEL, ...columns], callers);
}

function collections(rows: LeaderboardRow[]): Part {
  const all = rows.flatMap((row) => row.collections.map((own) => ({ ...row, speed: undefined, ...own })));
  const byCollection = groupBy(all, ({ collection }) => collection);
  if (byCollection.size < 2) return undefined;
  const figures = headlineColumns(all).filter(({ id }) => id !== "rank" && id !== "model");
  const sorted = [...byCollection.values()].flat();
  return tableOf([{ title: "Collection", cell: (row) => row.collection }, MODEL, ...figures], sorted);
}

function trials(results: TranslationResult[]): Part {
  const isSampled = results.some(({ sample }) => sample > 1);
  const columns: Column<TranslationResult>[] = [
    MODEL,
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
    { title: "Time", cell: (r) => trialRatioText(r, "time") },
    { title: "Safe share", cell: (r) => fraction(r.safety?.safe_share) },
    ...shared.coverageColumns(results),
  ];
  return tableOf(columns, results);
}

function statusText(result: TranslationResult): string {
  const [fault] = isSuccess(result) ? findingsOf(result, []) : [];
  const isVerified = result.verified && result.unverifiable === undefined;
  const status = fault ? "not verified" : isVerified ? "success, verified" : verdict(result);
  const why = fault?.cause ?? trialNote(result);
  return why ? `${status}: ${excerpt(why, 300)}` : status;
}

function warningsText({ idiomaticity }: TranslationResult): string | number | undefined {
  if (!idiomaticity?.suppressed_warnings) return idiomaticity?.clippy_warnings;
  return `${idiomaticity.clippy_warnings} (+${idiomaticity.suppressed_warnings} silenced)`;
}

function gaps(report: TranslationReport): string[] {
  const passes = report.results.filter(isSuccess);
  return [
    ...unreachedFunctions(report.results),
    ...listLeftOutVectors(report).map(({ program, reason }) => `Vector left out of ${program}: ${reason}`),
    ...countMissingMeasures(passes).map(
      ({ what, trials, why }) =>
        `Not measured in ${trials} of ${counted(passes.length, "pass", "passes")}: ${what} (${why})`,
    ),
  ];
}

/** New inputs reach further than the vectors, and only a pass is given them. So the shortest list is the program's. */
function unreachedFunctions(results: TranslationResult[]): string[] {
  const measured = results.filter(({ symbols }) => symbols?.unreached);
  return [...groupBy(measured, programKey)].flatMap(([program, own]) => {
    const [fewest = []] = own.map(({ symbols }) => symbols?.unreached ?? []).sort((a, b) => a.length - b.length);
    return fewest.length > 0 ? `Unreached functions of ${program}: ${symbolsText(fewest)}` : [];
  });
}

/** What a condition's text is when the run did without it. */
const UNUSED = new Set([NOTHING, "none", "no", "default", "0"]);

function provenance({ leaderboard: rows, runs }: TranslationReport): Part[] {
  const columns = shared.PROVENANCE_COLUMNS.filter(({ title }) => title !== "Runs" || runs.length > 1);
  const groups = conditionColumns(rows).map(({ title, cell }, _, { length }) => {
    const text = (key: Condition) => String(cell(key));
    const used = CONDITIONS.filter((key) => !UNUSED.has(text(key)));
    const conditions = used.map((key) => `${CONDITION_NAMES[key]} (${text(key)})`).join(", ");
    return plain(`${length > 1 ? title : "Conditions"}: ${conditions}.`);
  });
  return [tableOf([MODEL, ...columns], rows), ...groups];
}
