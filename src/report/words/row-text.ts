/** A leaderboard's row in words, for every form of the report. */
import type { Figures, LeaderboardRow, SettingWarning } from "../../domain/report.ts";
import type { CacheUse } from "../../domain/result.ts";
import { counted } from "../../domain/text/display.ts";
import { HEADLINE_FIGURES, type HeadlineFigure } from "../stats/headline-figures.ts";
import { NOTHING, dollars, fraction, percent } from "./numbers.ts";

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

/** Where the pass rate of a row with no rank could end. */
export function bounds({ pass_rate_bounds: range }: LeaderboardRow): string {
  return range ? `${percent(range[0])} to ${percent(range[1])}` : NOTHING;
}

/** The title of the pass rate without the trivial programs, with their count. Nothing if the rows have none. */
export function nontrivialTitle(rows: Figures[]): string | undefined {
  const trivial = Math.max(0, ...rows.map(({ trivial_count }) => trivial_count));
  return trivial > 0 ? `Non-trivial (without ${trivial})` : undefined;
}

export const usedCache = ({ cached_tokens }: CacheUse): boolean => cached_tokens !== undefined;

/** Negative when the cache's writes cost more than its reads saved. */
export function cacheSaving({ cache_saving_usd: usd }: CacheUse): string {
  if (usd === undefined) return NOTHING;
  return usd !== null && usd < 0 ? `-${dollars(-usd)}` : dollars(usd);
}

export const RUNG_NAMES = [
  ["builds", "Builds"],
  ["behaves", "Behaves"],
  ["idiomatic", "Idiomatic"],
  ["fast", "Fast"],
] as const;

export const formatPassCount = (row: Figures): string => `${row.success_count}/${row.success_count + row.failed_count}`;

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
