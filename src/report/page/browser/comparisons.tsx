import type { Comparison } from "../../../domain/report.ts";
import {
  HEADLINE_FIGURES,
  type HeadlineFigure,
  rankingOrder,
  sharedRankingFigure,
} from "../../stats/headline-figures.ts";
import { bothPassedColumns, CHANGE_COLUMNS, TEST_COLUMNS } from "../../words/columns.ts";
import { comparisonsIn, describeComparison } from "../../words/comparison-text.ts";
import { hasPortFigures } from "../../words/row-text.ts";
import { Model } from "./model.tsx";
import { type Column, Table, TitledTable } from "./table.tsx";
import { contents } from "./unpack.ts";

const { report } = contents;

const named = (model: string) => <Model row={report.leaderboard.find((row) => row.model === model)} />;

const PAIR: Column<Comparison> = {
  title: "Pair",
  kind: "subject",
  cell: ({ a, b }) => (
    <span class="versus">
      {named(a)} {named(b)}
    </span>
  ),
};

const READING: Column<Comparison> = {
  title: "Reading",
  kind: "text",
  value: (pair) => Math.abs(pair.difference),
  cell: (pair) => <span class={pair.could_be_chance ? "prose quiet" : "prose"}>{describeComparison(pair)}</span>,
};

export function Comparisons() {
  const columns = [PAIR, READING, ...TEST_COLUMNS];
  const tableIn = (figure: HeadlineFigure, label = `In ${HEADLINE_FIGURES[figure].name}`) => (
    <TitledTable label={label} columns={columns} rows={comparisonsIn(report.comparisons, figure)} limit={10} />
  );
  return (
    <>
      {hasPortFigures(report.leaderboard) ? (
        rankingOrder(sharedRankingFigure(report.leaderboard)).map((figure) => tableIn(figure))
      ) : (
        <Table label="Comparisons" columns={columns} rows={report.comparisons} limit={10} />
      )}
      {tableIn("clean", "Counting only clean passes")}
    </>
  );
}

export function BothPassed() {
  const pairs = report.comparisons.filter(({ both_passed }) => both_passed.programs > 0);
  const columns = [PAIR, ...bothPassedColumns(pairs)];
  return <TitledTable label="On the programs that both passed" columns={columns} rows={pairs} limit={10} />;
}

export function Changes() {
  if (!report.changes?.length) return <p class="empty">Grading the replies again changed no verdict.</p>;
  const subject: Column<{ model: string }> = { title: "Model", kind: "subject", cell: ({ model }) => named(model) };
  return (
    <Table label="Verdicts that changed" columns={[subject, ...CHANGE_COLUMNS]} rows={report.changes} limit={10} />
  );
}
