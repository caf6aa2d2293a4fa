import type { Condition } from "../../../domain/conditions.ts";
import { type Column as TextColumn, PROVENANCE_COLUMNS } from "../../words/columns.ts";
import { CONDITION_NAMES, conditionColumns } from "../../words/conditions-text.ts";
import { listTerms } from "../../words/terms.ts";
import { NOTHING } from "../../words/numbers.ts";
import { MODEL } from "./model.tsx";
import { type Column, Table } from "./table.tsx";
import { contents } from "./unpack.ts";

const { leaderboard } = contents.report;

function asCode<Row>({ title, cell }: TextColumn<Row>): Column<Row> {
  return { title, kind: "text", cell: (row) => <code class="prose">{cell(row) || NOTHING}</code> };
}

export function Provenance() {
  // CONDITIONS would bring zod into the page.
  const conditions = Object.keys(CONDITION_NAMES) as Condition[];
  const name: Column<Condition> = { title: "Condition", kind: "subject", cell: (key) => CONDITION_NAMES[key] };
  return (
    <>
      <Table label="Models" columns={[MODEL, ...PROVENANCE_COLUMNS.map(asCode)]} rows={leaderboard} />
      <Table label="Conditions" columns={[name, ...conditionColumns(leaderboard).map(asCode)]} rows={conditions} />
    </>
  );
}

export function LeftOut() {
  const columns: Column<(typeof contents.leftOut)[number]>[] = [
    { title: "Program", kind: "subject", cell: ({ program }) => <span class="name">{program}</span> },
    asCode({ title: "Vector", cell: ({ reason }) => reason }),
  ];
  return <Table label="Vectors left out" columns={columns} rows={contents.leftOut} limit={10} />;
}

export function Terms() {
  return (
    <dl class="terms">
      {listTerms(leaderboard).map(([term, meaning]) => (
        <div>
          <dt>{term}</dt>
          <dd>{meaning}</dd>
        </div>
      ))}
    </dl>
  );
}
