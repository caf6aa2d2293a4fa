/** The answer: for each group of rows that ran alike, a sentence and one table. */
import type { LeaderboardRow as Row } from "../../../domain/report.ts";
import { type HeadlineColumn, headlineColumns } from "../../words/headline.ts";
import { hasAgents, kindAndLimits } from "../../words/agent-text.ts";
import { MODEL, Model } from "./model.tsx";
import { type Column, Table } from "./table.tsx";
import { contents } from "./unpack.ts";

const { report, boards } = contents;

/** The stages of the funnel, each a part of the one before. */
const STAGES: Partial<Record<HeadlineColumn["id"], string>> = {
  builds: "the code compiles.",
  pass: "it passes the program's test vectors.",
  verified: "it also matches the C on inputs that it never saw.",
  port: "the share of the code that is both verified and safe Rust.",
};

const isStage = ({ id }: HeadlineColumn) => id in STAGES;

const NAME: Column<Row> = {
  ...MODEL,
  cell: (row) => [
    <Model row={row} />,
    hasAgents(report.leaderboard) && <small class="kind">{kindAndLimits(row)}</small>,
  ],
};

function stageColumn(stage: HeadlineColumn): Column<Row> {
  const cell = (row: Row) => {
    const brief = (stage.brief ?? stage.cell)(row);
    const interval = stage.cell(row).slice(brief.length);
    return [<strong>{brief}</strong>, interval && <small title="95% interval">{interval}</small>];
  };
  return { ...stage, heading: [<span class={`swatch ${stage.id}`} />, stage.title], cell };
}

function funnelColumn(stages: HeadlineColumn[]): Column<Row> {
  const cell = (row: Row) => (
    <span class="funnel" role="img" aria-label={stages.map((stage) => `${stage.title} ${stage.cell(row)}`).join(", ")}>
      {stages.map(({ id, value }) => (
        <span class={id} style={{ width: `${100 * Number(value?.(row) ?? 0)}%` }} />
      ))}
    </span>
  );
  return { title: "Funnel", kind: "drawing", cell };
}

function Board({ heading, answer, group }: (typeof boards)[number]) {
  const rows = report.leaderboard.filter((row) => row.group === group);
  const shared = headlineColumns(rows);
  const stages = shared.filter(isStage);
  const columns = shared.flatMap((column) => {
    if (column.id === "model") return stages.length > 0 ? [NAME, funnelColumn(stages)] : NAME;
    return isStage(column) ? stageColumn(column) : column;
  });
  const isBuildOnly = !stages.some(({ id }) => id === "builds");
  return (
    <section class="board">
      {heading && <h2>{heading}</h2>}
      <p class="answer">{answer}</p>
      <Table label={heading ? `Group ${group}` : "Leaderboard"} columns={columns} rows={rows} />
      {!isBuildOnly && (
        <p class="note">{stages.map(({ id, title }) => [<strong>{title}:</strong>, ` ${STAGES[id]} `])}</p>
      )}
    </section>
  );
}

export function Leaderboard() {
  return (
    <div id="leaderboard">
      {boards.map((board) => (
        <Board {...board} />
      ))}
    </div>
  );
}
