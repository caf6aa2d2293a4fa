/** The columns that the Markdown report and the page share. Each adds its own, such as a model's name. */
import type { Safety } from "../../domain/measures/schemas.ts";
import type { AgentFigures, Figures, LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { metricNames, ratioText } from "./measures.ts";
import { agentText, limitsText, stopsText } from "./agent-text.ts";
import { NOTHING, covering, dollars, duration, percent, rung, whole } from "./numbers.ts";
import { bounds, cacheSaving, formatPassCount } from "./row-text.ts";
import { verdict } from "./trial-text.ts";

export type Cell = string | number | null | undefined;

/** Markdown uses only `title` and `cell`. An empty cell is shown as a dash. */
export interface Column<Row, Content = Cell> {
  title: string;
  cell: (row: Row) => Content;
  /** Makes the column sortable. Rows with no value go last either way. */
  value?: (row: Row) => Cell;
  /** The first click sorts from the lowest. */
  rising?: boolean;
  /** `number` unless given. A `subject` names its row, and stays in view as the table scrolls. */
  kind?: "subject" | "text" | "number" | "drawing";
}

export const isBlank = (cell: unknown): boolean =>
  [undefined, null, "", NOTHING, rung(null)].some((blank) => cell === blank);

/** Those that have something to say of at least one row. */
export const filledColumns = <Row, Of extends Column<Row, unknown>>(columns: Of[], rows: Row[]): Of[] =>
  columns.filter(({ cell }) => rows.some((row) => !isBlank(cell(row))));

type Format = (value: number | null) => string;

const tenths: Format = (value) => value?.toFixed(1) ?? NOTHING;
const hundredths: Format = (value) => (value === null ? NOTHING : String(Number(value.toFixed(2))));

export function figureColumn<Row = Figures>(
  title: string,
  value: (row: Row) => number | null | undefined,
  format: Format = percent,
) {
  return { title, value, cell: (row: Row) => format(value(row) ?? null) };
}

type FigureColumn = ReturnType<typeof figureColumn<Figures>>;

/** For a mean over passes alone: adds how many it covers. */
function withCount(count: (row: Figures) => number, column: FigureColumn): FigureColumn {
  return { ...column, cell: (row) => covering(column.cell(row), count(row)) };
}

export const PASSED: Column<Figures> = {
  title: "Passed",
  value: (row) => row.success_count,
  cell: formatPassCount,
};
export const VISIBLE = figureColumn("Visible", (row) => row.visible_pass_rate);
export const COST = { ...figureColumn("Cost", (row) => row.cost_usd, dollars), rising: true };
export const MODEL_TIME: Column<Figures> = {
  title: "Model time",
  rising: true,
  value: (row) => row.total_llm_secs,
  cell: (row) => duration(row.total_llm_secs),
};
export const CACHE_READS = figureColumn("Read from cache", (row) => row.cached_tokens, whole);
export const CACHE_SAVING: Column<Figures> = {
  title: "Saved by cache",
  value: (row) => row.cache_saving_usd,
  cell: cacheSaving,
};
export const BOUNDS: Column<LeaderboardRow> = {
  title: "Could end at",
  value: (row) => row.pass_rate_bounds?.[0],
  cell: bounds,
};

/** None if no pass of any row was timed. */
export function speedColumns(rows: Figures[]): (FigureColumn & Pick<Column<Figures>, "rising">)[] {
  if (!rows.some(({ speed }) => speed)) return [];
  return [
    {
      title: "Time",
      rising: true,
      value: ({ speed }) => speed?.time_ratio,
      cell: ({ speed }) => ratioText(speed?.time_ratio, speed?.time_range),
    },
    {
      title: "Memory",
      rising: true,
      value: ({ speed }) => speed?.memory_ratio,
      cell: ({ speed }) => ratioText(speed?.memory_ratio, speed?.memory_range),
    },
  ];
}

export const TOKEN_COLUMNS = [
  figureColumn("Input tokens", (row) => row.input_tokens, whole),
  figureColumn("Output tokens", (row) => row.output_tokens, whole),
];

export function passAtKColumns(rows: Figures[]): FigureColumn[] {
  const ks = new Set(rows.flatMap(({ pass_at_k }) => Object.keys(pass_at_k)));
  return [...ks].map((k) => figureColumn(`pass@${k}`, (row) => row.pass_at_k[k]));
}

const rungColumn = (title: string, name: keyof Figures["ladder"]) =>
  figureColumn(title, (row) => row.ladder[name], rung);
const NO_DIVERGENCE = figureColumn("No divergence", (row) => row.no_divergence_rate);

export const LADDER_COLUMNS = [
  rungColumn("Builds", "builds"),
  rungColumn("Behaves", "behaves"),
  withCount(
    (row) => row.scored_count,
    figureColumn("Idiomatic", (row) => row.idiomaticity, rung),
  ),
  withCount((row) => row.timed_count, rungColumn("Fast", "fast")),
];

export const RUNG_COLUMNS = [...LADDER_COLUMNS, withCount((row) => row.compared_count, NO_DIVERGENCE)];

export const UNSAFETY_COLUMNS = [
  figureColumn("Unsafety", ({ safety }) => safety.unsafety, tenths),
  figureColumn("libc calls", ({ safety }) => safety.libc_calls, tenths),
  figureColumn("Naming warnings", ({ safety }) => safety.naming_warnings, tenths),
];

/** This and the next two give no column if no row has the measure. */
export function safetyColumns(rows: Figures[]): FigureColumn[] {
  if (rows.every(({ safe_rate }) => safe_rate === null)) return [];
  return [
    figureColumn("Passes measured", (row) => row.safety_count, String),
    figureColumn("Safe", (row) => row.safe_rate),
    ...UNSAFETY_COLUMNS,
    figureColumn("Formatted", ({ safety }) => safety.rustfmt_clean),
  ];
}

export function coverageColumns<Row extends Pick<Figures, "coverage">>(rows: Row[]): Column<Row>[] {
  if (!rows.some(({ coverage }) => coverage)) return [];
  return [
    figureColumn("Lines of C run", ({ coverage }: Row) => coverage?.lines),
    figureColumn("Branches taken", ({ coverage }: Row) => coverage?.branches),
  ];
}

export function metricColumns(rows: Figures[]): FigureColumn[] {
  return metricNames(rows).map((name) => {
    const means = figureColumn(name, (row) => row.metrics?.[name]?.mean, hundredths);
    return withCount((row) => row.metrics?.[name]?.count ?? 0, means);
  });
}

function agentColumn(title: string, text: (agent: AgentFigures) => string | undefined): Column<LeaderboardRow> {
  return { title, kind: "text", cell: ({ agent }) => agent && text(agent) };
}

export const AGENT_COLUMNS = [
  agentColumn("Agent", agentText),
  agentColumn("Its model", ({ model }) => model),
  agentColumn("Effort", ({ efforts }) => efforts?.join(", ")),
  agentColumn("Limits for each attempt", limitsText),
  agentColumn("Calls", ({ calls, abandoned_calls: lost }) => whole(calls) + (lost ? ` (${lost} abandoned)` : "")),
  agentColumn("Trials that ended at a limit", (agent) => stopsText(agent) || "0"),
  agentColumn("Left out of its requests", ({ left_out }) => left_out?.join(", ")),
];

export const CHANGE_COLUMNS: Column<NonNullable<TranslationReport["changes"]>[number]>[] = [
  { title: "Program", kind: "text", cell: ({ collection, program }) => `${collection}/${program}` },
  { title: "Sample", cell: ({ sample }) => sample },
  { title: "Before", kind: "text", cell: ({ before }) => verdict(before) },
  { title: "After", kind: "text", cell: ({ after }) => verdict(after) },
];

export const PROVENANCE_COLUMNS: Column<LeaderboardRow>[] = [
  { title: "Served as", cell: ({ provenance }) => provenance.served_models.join(", ") || undefined },
  { title: "Sent", cell: (row) => row.provenance.sent.map((sent) => JSON.stringify(sent)).join(" or ") || undefined },
  { title: "Own prompts", cell: ({ provenance }) => provenance.own_prompts_hash },
  { title: "Runs", cell: ({ provenance }) => provenance.runs.join(", ") },
];

export const UNSAFE_FUNCTION_COLUMNS: Column<NonNullable<Safety["unsafe_functions"]>[number]>[] = [
  { title: "Unsafe function", kind: "text", cell: ({ name }) => name },
  { title: "Where", kind: "text", cell: ({ file, line }) => `${file}:${line}` },
  { title: "Size", kind: "text", cell: ({ size }) => size },
  { title: "Why", kind: "text", cell: ({ why }) => why },
];
