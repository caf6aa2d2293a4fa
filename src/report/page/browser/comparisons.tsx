import type { Comparison } from "../../../domain/report.ts";
import { RANKING_FIGURES, rankingOrder, sharedRankingFigure } from "../../stats/ranking-figures.ts";
import { cleanComparisons, comparisonsIn, hasPortFigures } from "../../words/port.ts";
import { bothPassedColumns } from "../../words/measures.ts";
import * as say from "../../words/wording.ts";
import { Model } from "./model.tsx";
import { type Column, Table } from "./table.tsx";
import { contents } from "./unpack.ts";

const { report } = contents;

function named(model: string) {
  const row = report.leaderboard.find((each) => each.model === model);
  return row && <Model row={row} />;
}

const PAIR: Column<Comparison> = {
  title: "Pair",
  kind: "subject",
  cell: ({ a, b }) => (
    <span class="versus">
      {named(a)} {named(b)}
    </span>
  ),
};

export function Comparisons() {
  if (!hasPortFigures(report.leaderboard)) return <PairedTests label="Comparisons" pairs={report.comparisons} />;
  return (
    <>
      {rankingOrder(sharedRankingFigure(report.leaderboard)).map((figure) => {
        const [label, pairs] = [`In ${RANKING_FIGURES[figure].name}`, comparisonsIn(report.comparisons, figure)];
        return pairs.length > 0 && [<h3>{label}</h3>, <PairedTests label={label} pairs={pairs} />];
      })}
    </>
  );
}

export function CleanComparisons() {
  const pairs = cleanComparisons(report.comparisons);
  if (pairs.length === 0) return null;
  return (
    <>
      <h3>Counting only clean passes</h3>
      <PairedTests label="Counting only clean passes" pairs={pairs} />
    </>
  );
}

function PairedTests({ label, pairs }: { label: string; pairs: Comparison[] }) {
  return (
    <Table
      label={label}
      rows={pairs}
      limit={10}
      columns={[
        PAIR,
        {
          title: "Reading",
          kind: "text",
          value: (pair) => Math.abs(pair.difference),
          cell: (pair) => (
            <span class={pair.could_be_chance ? "prose quiet" : "prose"}>{say.describeComparison(pair)}</span>
          ),
        },
        { title: "Programs", value: (pair) => pair.programs, cell: (pair) => pair.programs },
        { title: "p", rising: true, value: (pair) => pair.p_value, cell: (pair) => say.pValue(pair.p_value) },
        { title: "p (Holm)", rising: true, value: (p) => p.p_value_holm, cell: (p) => say.pValue(p.p_value_holm) },
      ]}
    />
  );
}

export function BothPassed() {
  const pairs = report.comparisons.filter(({ both_passed }) => both_passed.programs > 0);
  if (pairs.length === 0) return null;
  const columns: Column<Comparison>[] = [
    PAIR,
    { title: "Programs", value: (pair) => pair.both_passed.programs, cell: (pair) => pair.both_passed.programs },
    ...bothPassedColumns(pairs).map(({ title, text }) => ({ title, cell: text })),
  ];
  return (
    <>
      <h3>On the programs that both passed</h3>
      <Table label="On the programs that both passed" rows={pairs} limit={10} columns={columns} />
    </>
  );
}

export function Changes() {
  if (!report.changes?.length) return <p class="empty">Grading the replies again changed no verdict.</p>;
  return (
    <Table
      label="Verdicts that changed"
      rows={report.changes}
      limit={10}
      columns={[
        { title: "Model", kind: "subject", cell: ({ model }) => named(model) },
        { title: "Program", kind: "text", cell: ({ collection, program }) => `${collection}/${program}` },
        { title: "Sample", cell: ({ sample }) => sample },
        { title: "Before", kind: "text", cell: ({ before }) => say.verdict(before) },
        { title: "After", kind: "text", cell: ({ after }) => say.verdict(after) },
      ]}
    />
  );
}
