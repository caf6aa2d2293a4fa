import { groupBy } from "../../../domain/lists.ts";
import type { LeaderboardRow as Row } from "../../../domain/report.ts";
import type { RankBy } from "../../../domain/settings.ts";
import { RANKING_FIGURES, rankingOrder, sharedRankingFigure } from "../../stats/ranking-figures.ts";
import {
  cleanInterval,
  fraction,
  hasCleanRate,
  hasPortFigures,
  portInterval,
  verifiedInterval,
} from "../../words/port.ts";
import { groupHeading } from "../../words/conditions-text.ts";
import { AGENT_COLUMNS, hasAgents, kindText, limitsText } from "../../words/contestants.ts";
import * as say from "../../words/wording.ts";
import { colourOf, MODEL } from "./model.tsx";
import { whole } from "./phrases.ts";
import { type Column, Table, useFirst } from "./table.tsx";
import { contents } from "./unpack.ts";

const { report } = contents;

function figure(title: string, value: (row: Row) => number | null, format: (value: number) => string): Column<Row> {
  const cell = (row: Row) => {
    const own = value(row);
    return own === null ? undefined : format(own);
  };
  return { title, value, cell };
}

const COST: Column<Row> = {
  title: "Cost",
  rising: true,
  value: (r) => r.cost_usd,
  cell: (r) => say.dollars(r.cost_usd),
};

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

/** A figure with its interval, as text. */
interface Estimate {
  title: string;
  value: (row: Row) => number | null;
  format: (value: number | null) => string;
  interval: (row: Row) => string;
}

const ESTIMATES: Record<RankBy, Estimate> = {
  port: { title: "Port score", value: RANKING_FIGURES.port.ofRow, format: fraction, interval: portInterval },
  verified: {
    title: "Verified",
    value: RANKING_FIGURES.verified.ofRow,
    format: say.percent,
    interval: verifiedInterval,
  },
  pass: { title: "Pass rate", value: RANKING_FIGURES.pass.ofRow, format: say.percent, interval: say.interval },
};

const CLEAN: Estimate = {
  title: "Clean",
  value: (row) => row.clean_pass_rate ?? null,
  format: say.percent,
  interval: cleanInterval,
};

function estimateColumn({ title, value, format, interval }: Estimate): Column<Row> {
  const cell = (row: Row) =>
    value(row) === null ? undefined : (
      <span>
        <strong>{format(value(row))}</strong> <small title="95% interval">{interval(row)}</small>
      </span>
    );
  return { title, value, cell };
}

/** The first columns of the leaderboard and of each collection's table. The figure that ranks is drawn. */
function headline(rows: Row[]): Column<Row>[] {
  const nontrivial = say.nontrivialTitle(rows);
  const first = sharedRankingFigure(rows);
  const others = hasPortFigures(rows) ? rankingOrder(first).slice(1) : [];
  const drawn: Column<Row> = {
    title: `${ESTIMATES[first].title}, 95% interval`,
    kind: "drawing",
    value: ESTIMATES[first].value,
    cell: (row) => <Drawn row={row} ranking={first} />,
  };
  return [
    drawn,
    ...others.map((other) => estimateColumn(ESTIMATES[other])),
    ...(hasCleanRate(rows) ? [estimateColumn(CLEAN)] : []),
    ...(nontrivial ? [figure(nontrivial, (row) => row.nontrivial_pass_rate, say.percent)] : []),
  ];
}

/** Their other columns. */
const FIGURES: Column<Row>[] = [
  { title: "Passed", value: (row) => row.success_count, cell: say.formatPassCount },
  figure("Builds", (row) => row.build_rate, say.percent),
  figure("Vectors", (row) => row.vector_pass_rate, say.percent),
  { title: "Idiomaticity", value: (row) => row.idiomaticity, cell: say.idiomaticity },
  COST,
];

function Drawn({ row, ranking }: { row: Row; ranking: RankBy }) {
  const at = (share: number) => `${100 * share}%`;
  const { value, format, interval } = ESTIMATES[ranking];
  const [rate, range] = [value(row), RANKING_FIGURES[ranking].interval(row)];
  return (
    <span class="rate">
      <strong>{format(rate)}</strong>
      {rate !== null && range && (
        <>
          <span class={`interval ${colourOf(row)}`} aria-hidden="true">
            <span class="range" style={{ left: at(range[0]), width: at(range[1] - range[0]) }} />
            <span class="point" style={{ left: at(rate) }} />
          </span>
          <small title="95% interval">{interval(row)}</small>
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
  if (rows.some((row) => row.pass_rate_bounds)) {
    columns.push({ title: "Could end at", value: (row) => row.pass_rate_bounds?.[0] ?? null, cell: say.bounds });
  }
  if (rows.some(({ provenance }) => provenance.holdout > 0)) {
    columns.push(figure("Visible", (row) => row.visible_pass_rate, say.percent));
  }
  columns.push(...FIGURES);
  if (report.comparisons.length > 0) {
    columns.push({ title: "Lead", kind: "text", cell: (row) => say.describeLead(report, row) });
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
  const columns = AGENT_COLUMNS.map(({ title, text }): Column<Row> => ({
    title,
    kind: "text",
    cell: ({ agent }) => agent && text(agent),
  }));
  return <Table label="Agents" columns={[MODEL, ...columns]} rows={report.leaderboard.filter(({ agent }) => agent)} />;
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

const CACHE: Column<Row>[] = [
  figure("Read from cache", (row) => row.cached_tokens ?? null, whole),
  { title: "Saved by cache", value: (row) => row.cache_saving_usd ?? null, cell: say.cacheSaving },
];

export function Spending() {
  const ks = [...new Set(report.leaderboard.flatMap(({ pass_at_k }) => Object.keys(pass_at_k)))];
  const columns: Column<Row>[] = [
    MODEL,
    {
      title: "After each attempt",
      kind: "text",
      value: (row) => row.pass_by_attempt[0] ?? null,
      cell: (row) => <span class="prose">{row.pass_by_attempt.map(say.percent).join(", ") || say.NOTHING}</span>,
    },
    ...(ks.length > 1 ? ks : []).map((k) => figure(`pass@${k}`, (row) => row.pass_at_k[k] ?? null, say.percent)),
    figure("Input tokens", (row) => row.input_tokens, whole),
    figure("Output tokens", (row) => row.output_tokens, whole),
    COST,
    { ...figure("Per success", (row) => row.cost_per_success_usd, say.dollars), rising: true },
    { ...figure("Model time", (row) => row.total_llm_secs, say.duration), rising: true },
    ...(report.leaderboard.some(say.usedCache) ? CACHE : []),
  ];
  return <Table label="Samples and spending" columns={columns} rows={report.leaderboard} />;
}
