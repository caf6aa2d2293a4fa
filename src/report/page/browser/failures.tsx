import type { LeaderboardRow } from "../../../domain/report.ts";
import { compilerErrorsIn, failureKindsIn } from "../../words/failures.ts";
import { whole } from "../../words/numbers.ts";
import { MODEL } from "./model.tsx";
import { type Column, Table } from "./table.tsx";
import { contents } from "./unpack.ts";

const { leaderboard } = contents.report;

function Bar({ count, most }: { count: number; most: number }) {
  return (
    <span class={count > 0 ? "bar" : "bar quiet"}>
      <span>{whole(count)}</span>
      <span aria-hidden="true">
        <span style={{ width: `${(100 * count) / most}%` }} />
      </span>
    </span>
  );
}

function Kinds() {
  const most = Math.max(...leaderboard.flatMap((row) => Object.values(row.failure_kinds)));
  const columns = failureKindsIn(leaderboard).map(([kind, title]): Column<LeaderboardRow> => {
    const value = (row: LeaderboardRow) => row.failure_kinds[kind] ?? 0;
    const cell = (row: LeaderboardRow) => <Bar count={value(row)} most={most} />;
    return { title, kind: "text", value, cell };
  });
  if (columns.length === 0) return <p class="empty">No trial failed.</p>;
  return <Table label="Kinds of failure" columns={[MODEL, ...columns]} rows={leaderboard} />;
}

function Codes() {
  const codes = compilerErrorsIn(leaderboard);
  const most = codes[0]?.attempts ?? 0;
  if (codes.length === 0) return <p class="empty">The compiler gave no error code.</p>;
  const columns: Column<(typeof codes)[number]>[] = [
    { title: "Code", kind: "text", cell: ({ code }) => <code>{code}</code> },
    { title: "Meaning", kind: "text", cell: ({ meaning }) => meaning },
    { title: "Attempts", kind: "text", cell: ({ attempts }) => <Bar count={attempts} most={most} /> },
  ];
  return <Table label="Compiler errors" columns={columns} rows={codes} limit={8} />;
}

export function Failures() {
  return (
    <div class="pair uneven">
      <div>
        <h3>How failed trials ended</h3>
        <Kinds />
      </div>
      <div>
        <h3>Commonest compiler errors, over all attempts</h3>
        <Codes />
      </div>
    </div>
  );
}
