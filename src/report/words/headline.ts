/** The one table with which every form of the report opens. The page's browser code uses it too. */
import type { Figures, LeaderboardRow } from "../../domain/report.ts";
import type { RankBy } from "../../domain/settings.ts";
import { HEADLINE_FIGURES, isOnOneProgram } from "../stats/headline-figures.ts";
import type { Column } from "./columns.ts";
import { NOTHING, dollars, percent, times } from "./numbers.ts";
import { formatFigure, formatRowLabel, formatWithInterval } from "./row-text.ts";

export interface HeadlineColumn extends Column<LeaderboardRow, string> {
  /** For a form that draws a column in its own way. */
  id: "rank" | "model" | "builds" | RankBy | "speed" | "cost";
  /** The cell without its interval, for where there is little room. */
  brief?: (row: LeaderboardRow) => string;
}

/** For the rows of one group. A column that would be empty, or cannot apply, is left out. */
export function headlineColumns(rows: LeaderboardRow[]): HeadlineColumn[] {
  const isBuildOnly = rows.every(({ provenance }) => provenance.skip_tests);
  const has = (figure: RankBy) => rows.some((row) => HEADLINE_FIGURES[figure].ofRow(row) !== null);
  const figure = (id: RankBy, title: string): HeadlineColumn | false => {
    const hasInterval = id === "port" || rows.some(({ ranked_by = "pass" }) => ranked_by === id);
    const brief = (row: Figures) => formatFigure(row, id);
    const cell = (row: Figures) => (hasInterval && !isOnOneProgram(row) ? formatWithInterval(row, id) : brief(row));
    return has(id) && { id, title, value: HEADLINE_FIGURES[id].ofRow, cell, brief };
  };
  const columns = [
    rows.length > 1 && rows.some(({ rank }) => rank !== null) && RANK,
    MODEL,
    !isBuildOnly && has("pass") && BUILDS,
    figure("pass", isBuildOnly ? "Builds" : "Passes"),
    figure("verified", "Verified"),
    figure("port", "Port score"),
    rows.some(({ speed }) => speed) && SPEED,
    rows.some(({ cost_usd }) => cost_usd) && COST,
  ];
  return columns.filter((column) => column !== false);
}

const RANK: HeadlineColumn = {
  id: "rank",
  title: "#",
  rising: true,
  value: ({ rank }) => rank,
  cell: ({ rank }) => String(rank ?? NOTHING),
};

const MODEL: HeadlineColumn = {
  id: "model",
  title: "Model",
  kind: "subject",
  rising: true,
  value: ({ model }) => model,
  cell: formatRowLabel,
};

const BUILDS: HeadlineColumn = {
  id: "builds",
  title: "Builds",
  value: (row) => row.build_rate,
  cell: (row) => percent(row.build_rate),
};

const SPEED: HeadlineColumn = {
  id: "speed",
  title: "Speed vs C",
  rising: true,
  value: ({ speed }) => speed?.time_ratio,
  cell: ({ speed }) => (speed ? besideTheC(speed.time_ratio) : NOTHING),
};

/** In words, since a bare ratio does not say which way is better. */
function besideTheC(timeRatio: number): string {
  const factor = times(Math.max(timeRatio, 1 / timeRatio));
  return factor === times(1) ? "as the C" : `${factor} ${timeRatio > 1 ? "slower" : "faster"}`;
}

/** A reply that came from a file cost nothing here, which is not to say that it was free. */
const costOf = ({ cost_usd, provenance }: LeaderboardRow) => (provenance.scripted && !cost_usd ? undefined : cost_usd);

const COST: HeadlineColumn = {
  id: "cost",
  title: "Cost",
  rising: true,
  value: costOf,
  cell(row) {
    const usd = costOf(row);
    return usd === undefined ? NOTHING : dollars(usd);
  },
};
