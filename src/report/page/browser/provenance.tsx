import type { Condition } from "../../../domain/conditions.ts";
import { groupBy } from "../../../domain/lists.ts";
import type { LeaderboardRow as Row } from "../../../domain/report.ts";
import { CONDITION_NAMES, conditionText } from "../../words/conditions-text.ts";
import { listTerms } from "../../words/terms.ts";
import * as say from "../../words/wording.ts";
import { MODEL } from "./model.tsx";
import { type Column, Table } from "./table.tsx";
import { contents } from "./unpack.ts";

const { leaderboard } = contents.report;

function literal<Item>(title: string, text: (item: Item) => string | undefined): Column<Item> {
  return { title, kind: "text", cell: (item) => <code class="prose">{text(item) || say.NOTHING}</code> };
}

export function Provenance() {
  const groups = [...groupBy(leaderboard, ({ group }) => group)];
  const conditions = groups.map(([group, rows]) =>
    literal(groups.length > 1 ? `Group ${group}` : "Value", (key: Condition) => conditionText(rows, key)),
  );
  return (
    <>
      <Table
        label="Models"
        rows={leaderboard}
        columns={[
          MODEL,
          literal<Row>("Served as", ({ provenance }) => provenance.served_models.join(", ")),
          literal<Row>("Sent", ({ provenance }) => provenance.sent.map((sent) => JSON.stringify(sent)).join(" or ")),
          literal<Row>("Own prompts", ({ provenance }) => provenance.own_prompts_hash),
          literal<Row>("Runs", ({ provenance }) => provenance.runs.join(", ")),
        ]}
      />
      <Table
        label="Conditions"
        rows={Object.keys(CONDITION_NAMES) as Condition[]}
        columns={[{ title: "Condition", kind: "subject", cell: (key) => CONDITION_NAMES[key] }, ...conditions]}
      />
    </>
  );
}

export function LeftOut() {
  return (
    <Table
      label="Vectors left out"
      rows={contents.leftOut}
      limit={10}
      columns={[
        { title: "Program", kind: "subject", cell: ({ program }) => <span class="name">{program}</span> },
        literal("Vector", ({ reason }: { reason: string }) => reason),
      ]}
    />
  );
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
