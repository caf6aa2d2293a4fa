import { groupBy } from "../../../domain/lists.ts";
import type { LeaderboardRow as Row } from "../../../domain/report.ts";
import {
  HEADLINE_FIGURES,
  type HeadlineFigure,
  rankingOrder,
  sharedRankingFigure,
} from "../../stats/headline-figures.ts";
import * as shared from "../../words/columns.ts";
import { COST, figureColumn } from "../../words/columns.ts";
import { groupHeading } from "../../words/conditions-text.ts";
import { hasAgents, kindText, limitsText } from "../../words/agent-text.ts";
import { describeLead } from "../../words/comparison-text.ts";
import { NOTHING, dollars, percent } from "../../words/numbers.ts";
import {
  formatFigure,
  formatInterval,
  hasCleanRate,
  hasPortFigures,
  nontrivialTitle,
  usedCache,
} from "../../words/row-text.ts";
import { colourStyle, MODEL } from "./model.tsx";
import { type Column, Table, useFirst } from "./table.tsx";
import { contents } from "./unpack.ts";

const { report } = contents;

const KIND: Column<Row> = {
  title: "Kind",
  kind: "text",
  rising: true,
  value: kindText,
  cell: (row) => (
    <span class="kind">
      {kindText(row)} {row.agent && <small title="Limits for each attempt">{limitsText(row.agent)}</small>}
    </span>
  ),
};

function estimateColumn(figure: HeadlineFigure): Column<Row> {
  const { title, ofRow: value } = HEADLINE_FIGURES[figure];
  const cell = (row: Row) =>
    value(row) === null ? undefined : (
      <span>
        <strong>{formatFigure(row, figure)}</strong> <small title="95% interval">{formatInterval(row, figure)}</small>
      </span>
    );
  return { title, value, cell };
}

/** The first columns of the leaderboard and of each collection's table. The figure that ranks is drawn. */
function headline(rows: Row[]): Column<Row>[] {
  const nontrivial = nontrivialTitle(rows);
  const first = sharedRankingFigure(rows);
  const others = hasPortFigures(rows) ? rankingOrder(first).slice(1) : [];
  const drawn: Column<Row> = {
    title: `${HEADLINE_FIGURES[first].title}, 95% interval`,
    kind: "drawing",
    value: HEADLINE_FIGURES[first].ofRow,
    cell: (row) => <Drawn row={row} ranking={first} />,
  };
  return [
    drawn,
    ...others.map(estimateColumn),
    ...(hasCleanRate(rows) ? [estimateColumn("clean")] : []),
    ...(nontrivial ? [figureColumn(nontrivial, (row) => row.nontrivial_pass_rate)] : []),
  ];
}

/** Their other columns. */
const FIGURES: Column<Row>[] = [shared.PASSED, ...shared.DETAIL_COLUMNS, COST];

function Drawn({ row, ranking }: { row: Row; ranking: HeadlineFigure }) {
  const at = (share: number) => `${100 * share}%`;
  const { ofRow, interval } = HEADLINE_FIGURES[ranking];
  const [rate, range] = [ofRow(row), interval(row)];
  return (
    <span class="rate">
      <strong>{formatFigure(row, ranking)}</strong>
      {rate !== null && range && (
        <>
          <span class="interval" style={colourStyle(row)} aria-hidden="true">
            <span class="range" style={{ left: at(range[0]), width: at(range[1] - range[0]) }} />
            <span class="point" style={{ left: at(rate) }} />
          </span>
          <small title="95% interval">{formatInterval(row, ranking)}</small>
        </>
      )}
    </span>
  );
}

function leaderboardColumns(rows: Row[]): Column<Row>[] {
  const columns: Column<Row>[] = [
    { title: "#", rising: true, value: (row) => row.rank, cell: (row) => row.rank },
    MODEL,
    ...(hasAgents(report.leaderboard) ? [KIND] : []),
    ...headline(rows),
  ];
  if (rows.some((row) => row.pass_rate_bounds)) columns.push(shared.BOUNDS);
  if (rows.some(({ provenance }) => provenance.holdout > 0)) columns.push(shared.VISIBLE);
  columns.push(...FIGURES, ...shared.speedColumns(rows));
  if (report.comparisons.length > 0) {
    columns.push({ title: "Lead", kind: "text", cell: (row) => describeLead(report, row) });
  }
  return columns;
}

export function Leaderboard() {
  const groups = [...groupBy(report.leaderboard, ({ group }) => group)];
  return (
    <>
      {groups.map(([group, rows]) => (
        <>
          {groups.length > 1 && <h3>{groupHeading(report, rows)}</h3>}
          <Table
            label={groups.length > 1 ? `Group ${group}` : "Leaderboard"}
            columns={leaderboardColumns(rows)}
            rows={rows}
          />
        </>
      ))}
      <p class="note">
        The dot is the figure that ranks, on a scale from none to all, and the band is its 95% interval. Choose a
        heading to sort; “Lead” is always over the next in rank.
        {hasPortFigures(report.leaderboard) &&
          " A verified pass also matches the C on inputs that it never saw. Its port score is the share of it that is safe Rust, and any other trial's is 0."}
        {hasCleanRate(report.leaderboard) &&
          " “Clean” counts only passes with no divergence, hang or memory error, and no unsafe code outside the C boundary."}
      </p>
    </>
  );
}

export function Agents() {
  const rows = report.leaderboard.filter(({ agent }) => agent);
  return <Table label="Agents" columns={[MODEL, ...shared.AGENT_COLUMNS]} rows={rows} />;
}

export function Collections() {
  const all = report.leaderboard.flatMap((row) => row.collections.map((own) => ({ ...row, ...own })));
  const [shown, more] = useFirst([...groupBy(all, ({ collection }) => collection)], 4);
  return (
    <>
      {shown.map(([collection, rows]) => (
        <>
          <h3 class="name">{collection}</h3>
          <Table label={`Collection ${collection}`} columns={[MODEL, ...headline(rows), ...FIGURES]} rows={rows} />
        </>
      ))}
      {more}
    </>
  );
}

export function Spending() {
  const passAtK = shared.passAtKColumns(report.leaderboard);
  const costIfKnown = (usd: number | null) => (usd === null ? NOTHING : dollars(usd));
  const columns: Column<Row>[] = [
    MODEL,
    {
      title: "After each attempt",
      kind: "text",
      value: (row) => row.pass_by_attempt[0] ?? null,
      cell: (row) => <span class="prose">{row.pass_by_attempt.map(percent).join(", ") || NOTHING}</span>,
    },
    ...(passAtK.length > 1 ? passAtK : []),
    ...shared.TOKEN_COLUMNS,
    COST,
    { ...figureColumn("Per success", (row) => row.cost_per_success_usd, costIfKnown), rising: true },
    shared.MODEL_TIME,
    ...(report.leaderboard.some(usedCache) ? [shared.CACHE_READS, shared.CACHE_SAVING] : []),
  ];
  return <Table label="Samples and spending" columns={columns} rows={report.leaderboard} />;
}
