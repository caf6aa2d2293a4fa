/** The words and number formats that every form of the report shares. All of it is plain text. */
import type { Coverage, Ladder } from "../../domain/measures/schemas.ts";
import type {
  AgentFigures,
  Comparison,
  Figures,
  LeaderboardRow,
  SettingWarning,
  TranslationReport,
} from "../../domain/report.ts";
import type { CacheUse, TranslationResult } from "../../domain/result.ts";
import { counted } from "../../domain/text/display.ts";
import { gap, HEADLINE_FIGURES, type HeadlineFigure, rankingOrder } from "../stats/headline-figures.ts";

export const NOTHING = "-";

/** Never rounds to 0% or 100% unless it is that. */
export function percent(share: number | null | undefined): string {
  if (share === null || share === undefined) return NOTHING;
  const whole = Math.round(100 * share);
  return whole === 100 && share < 1 ? ">99%" : whole === 0 && share > 0 ? "<1%" : `${whole}%`;
}

export const whole = (count: number | null | undefined): string => count?.toLocaleString("en-US") ?? NOTHING;

/** A port score or a safe share. Never rounds to 0 or 1 unless it is that. */
export function fraction(share: number | null | undefined): string {
  if (share === null || share === undefined) return NOTHING;
  if (share > 0.99 && share < 1) return "0.99";
  return share > 0 && share < 0.005 ? "<0.01" : share.toFixed(2);
}

export function formatFigure(row: Figures, figure: HeadlineFigure): string {
  const value = HEADLINE_FIGURES[figure].ofRow(row);
  return figure === "port" ? fraction(value) : percent(value);
}

export function formatInterval(row: Figures, figure: HeadlineFigure): string {
  const range = HEADLINE_FIGURES[figure].interval(row);
  if (!range) return NOTHING;
  const [low, high] = range;
  return figure === "port"
    ? `${low.toFixed(2)}–${high.toFixed(2)}`
    : `${Math.round(100 * low)}–${Math.round(100 * high)}%`;
}

export function formatWithInterval(row: Figures, figure: HeadlineFigure): string {
  if (HEADLINE_FIGURES[figure].ofRow(row) === null) return NOTHING;
  return `${formatFigure(row, figure)} (${formatInterval(row, figure)})`;
}

export const hasPortFigures = (rows: Figures[]): boolean => rows.some((row) => typeof row.verified_rate === "number");

export const hasCleanRate = (rows: Figures[]): boolean => rows.some((row) => typeof row.clean_pass_rate === "number");

export function coverageText(coverage: Coverage | null | undefined): string {
  return coverage ? `${percent(coverage.lines)} of lines, ${percent(coverage.branches)} of branches` : NOTHING;
}

/** Where the pass rate of a row with no rank could end. */
export function bounds({ pass_rate_bounds: range }: LeaderboardRow): string {
  return range ? `${percent(range[0])} to ${percent(range[1])}` : NOTHING;
}

/** The title of the pass rate without the trivial programs, with their count. Nothing if the rows have none. */
export function nontrivialTitle(rows: Figures[]): string | undefined {
  const trivial = Math.max(0, ...rows.map(({ trivial_count }) => trivial_count));
  return trivial > 0 ? `Non-trivial (without ${trivial})` : undefined;
}

/** A mean over successes, with the number of trials that it covers. */
export const covering = (figure: string, trials: number): string => (trials > 0 ? `${figure} (n=${trials})` : figure);

export function dollars(usd: number | null): string {
  if (usd === null) return "unknown";
  return usd === 0 ? "$0" : `$${usd < 0.1 ? usd.toPrecision(2) : usd.toFixed(2)}`;
}

export const usedCache = ({ cached_tokens }: CacheUse): boolean => cached_tokens !== undefined;

/** Negative when the cache's writes cost more than its reads saved. */
export function cacheSaving({ cache_saving_usd: usd }: CacheUse): string {
  if (usd === undefined) return NOTHING;
  return usd !== null && usd < 0 ? `-${dollars(-usd)}` : dollars(usd);
}

export function duration(secs: number): string {
  if (secs < 100) return `${Math.round(secs)} s`;
  if (secs < 6000) return `${Math.round(secs / 60)} min`;
  return `${(secs / 3600).toFixed(1)} h`;
}

export const RUNG_NAMES = [
  ["builds", "Builds"],
  ["behaves", "Behaves"],
  ["idiomatic", "Idiomatic"],
  ["fast", "Fast"],
] as const;

/** Never rounds up to 100, which means all. */
export const rung = (figure: number | null | undefined): string =>
  typeof figure === "number" ? String(Math.round(figure < 100 ? Math.min(figure, 99) : figure)) : "not measured";

export function formatTrialRung({ ladder, not_measured: reasons }: TranslationResult, name: keyof Ladder): string {
  return String(ladder?.[name] ?? `not measured${reasons?.[name] ? `: ${reasons[name]}` : ""}`);
}

export const times = (ratio: number | null | undefined): string =>
  typeof ratio === "number" ? `${Number(ratio.toPrecision(2))}×` : NOTHING;

export const pValue = (p: number): string => (p < 0.001 ? "<0.001" : p.toFixed(3));

export const formatPassCount = (row: Figures): string => `${row.success_count}/${row.success_count + row.failed_count}`;

export function verdict({ status, failure_kind }: Pick<TranslationResult, "status" | "failure_kind">): string {
  return failure_kind ? `${status} (${failure_kind})` : status;
}

/** Whether a pass is verified, and why not. Nothing for any other trial, or where the run did not ask. */
export function verifiedText({
  status,
  verified,
  unverifiable,
  why_not_verified,
}: TranslationResult): string | undefined {
  if (status !== "success" || verified === undefined) return undefined;
  if (verified)
    return unverifiable === undefined ? "yes" : `counts as verified, with nothing unseen to try: ${unverifiable}`;
  return `${verified === null ? "unknown" : "no"}: ${why_not_verified}`;
}

/** Why a trial was skipped or ended in error, or what the server said of its reply. */
export const trialNote = (result: TranslationResult): string | undefined =>
  result.skip_reason ?? result.error ?? result.server_message ?? result.limit_warning;

/** Rows are told apart by kind only in a report that has an agent. */
export const hasAgents = (rows: LeaderboardRow[]): boolean => rows.some(({ agent }) => agent);

export const kindText = ({ kind = "model" }: LeaderboardRow): string => (kind === "model" ? "plain model" : kind);

export function limitsText({ limits }: AgentFigures): string {
  const cost = limits.max_cost === undefined ? [] : [`$${limits.max_cost}`];
  const [calls, secs] = [counted(limits.max_calls, "call"), `${limits.timeout_secs} s`];
  const per = (lines?: number) => (lines ? ` per ${lines} lines` : "");
  const growAlike = limits.calls_per_lines && limits.calls_per_lines === limits.secs_per_lines;
  if (growAlike) return [`${calls} and ${secs}${per(limits.calls_per_lines)}`, ...cost].join(", ");
  return [calls + per(limits.calls_per_lines), ...cost, secs + per(limits.secs_per_lines)].join(", ");
}

export const kindAndLimits = (row: LeaderboardRow): string =>
  row.agent ? `agent: ${limitsText(row.agent)}` : kindText(row);

export const agentText = ({ name, version }: AgentFigures): string => `${name} (version ${version})`;

/** Such as `3 (max_calls), 1 (timeout_secs)`. Empty if no limit was reached. */
export function stopsText({ stopped_by }: AgentFigures): string {
  const limits = Object.entries(stopped_by).filter(([cause]) => cause !== "agent");
  return limits.map(([limit, trials]) => `${trials} (${limit})`).join(", ");
}

const WARNING_MARKS: Record<SettingWarning["cause"], string> = {
  truncated: "check --max-tokens",
  unset_limit: "check --max-tokens",
  context_length: "check the context window",
  no_code: "check the reply format",
};

/** A row's warnings in full. */
export const formatWarnings = ({ warnings = [] }: LeaderboardRow): string =>
  warnings.map(({ message }) => message).join(" ");

/** What must be said beside a row's figures, wherever they appear. */
export function listRowMarks(row: LeaderboardRow): string[] {
  const { model, agent, incomplete, mixed, missing_programs, provenance, warnings = [] } = row;
  const warningMarks = { ...WARNING_MARKS, ...(agent && { no_code: "check the agent" }) };
  const marks = {
    incomplete,
    "mixed grading": mixed !== undefined,
    [`lacks ${counted(missing_programs, "program")}`]: missing_programs > 0,
    "build only": provenance.skip_tests,
    replayed: provenance.scripted && !/scripted|replay/.test(model),
    ...Object.fromEntries(warnings.map(({ cause }) => [warningMarks[cause], true])),
  };
  return Object.entries(marks).flatMap(([mark, applies]) => (applies ? mark : []));
}

export function formatRowLabel(row: LeaderboardRow): string {
  const marks = listRowMarks(row);
  return marks.length > 0 ? `${row.model} (${marks.join(", ")})` : row.model;
}

export function describeComparison({ a, b, difference, could_be_chance, like_for_like }: Comparison): string {
  const [leader, points] = [difference > 0 ? a : b, Number((100 * Math.abs(difference)).toFixed(1))];
  const lead = `${leader} leads by ${points} points, which ${could_be_chance ? "could be chance" : "is unlikely to be chance"}`;
  return `${difference === 0 ? "level" : lead}${like_for_like ? "" : "; the conditions differ"}`;
}

/** The pairs that can be compared in a figure, each with that test in place of the pass rates'. */
export function comparisonsIn(pairs: Comparison[], figure: HeadlineFigure): Comparison[] {
  return pairs.flatMap((pair) => {
    const test = HEADLINE_FIGURES[figure].test(pair);
    return test ? { ...pair, ...test } : [];
  });
}

/** How a row's figure stands to that of the next row that it can be compared with. */
export function describeLeadIn(pairs: Comparison[], figure: HeadlineFigure, model: string): string | undefined {
  const pair = comparisonsIn(pairs, figure).find(({ a, like_for_like }) => a === model && like_for_like);
  return pair && `${pair.a} and ${pair.b}: ${describeComparison(pair)}`;
}

/** How a row stands to the next of its group, in the figure that puts it ahead. */
export function describeLead({ leaderboard, comparisons }: TranslationReport, row: LeaderboardRow): string {
  const next = leaderboard[leaderboard.indexOf(row) + 1];
  const pair = comparisons.find(({ a, b, like_for_like }) => a === row.model && b === next?.model && like_for_like);
  if (!pair || !next || next.rank === null) return NOTHING;
  if (next.rank === row.rank) return "level";
  const figures = rankingOrder(row.ranked_by ?? "pass").map((figure) => HEADLINE_FIGURES[figure]);
  const deciding = figures.find(({ ofRow, test }) => test(pair) && gap(ofRow(row) ?? 0, ofRow(next) ?? 0) !== 0);
  const test = deciding?.test(pair);
  if (!deciding || !test) return "only in vectors passed";
  if (test.difference <= 0) return test.difference === 0 ? "level" : "behind on shared programs";
  const reading = test.could_be_chance ? "could be chance" : "unlikely to be chance";
  return deciding === figures[0] ? reading : `in ${deciding.name}: ${reading}`;
}

export function listLeftOutVectors({ results }: TranslationReport): { program: string; reason: string }[] {
  const found = new Map<string, { program: string; reason: string }>();
  for (const result of results) {
    for (const reason of result.test_vectors?.left_out ?? []) {
      const program = `${result.collection}/${result.program}`;
      found.set(program + reason, { program, reason });
    }
  }
  return [...found.values()];
}
