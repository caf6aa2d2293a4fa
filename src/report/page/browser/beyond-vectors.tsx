/** What passing the vectors does not show, for the run as a whole. */
import type { LeaderboardRow } from "../../../domain/report.ts";
import { coverageColumns, metricColumns, RUNG_COLUMNS, safetyColumns } from "../../words/columns.ts";
import { whole } from "../../words/numbers.ts";
import { MODEL, Model } from "./model.tsx";
import { type Column, Table, TitledTable } from "./table.tsx";
import { addressOf } from "./trial.tsx";
import { contents } from "./unpack.ts";

const { report, programs, trials, gaps } = contents;

function ByModel({ label, columns }: { label: string; columns: Column<LeaderboardRow>[] }) {
  const table = <Table label={label} columns={[MODEL, ...columns]} rows={report.leaderboard} />;
  return columns.length > 0 && [<h3>{label}</h3>, table];
}

export function RungAverages() {
  return (
    <>
      <ByModel label="The four rungs" columns={RUNG_COLUMNS} />
      <p class="note">
        Each rung is from 0 to 100, averaged over the trials where it was measured. n is the number of passes that a
        mean covers.
      </p>
    </>
  );
}

export function Averages() {
  return (
    <>
      <ByModel label="Safety and idiom of the passes" columns={safetyColumns(report.leaderboard)} />
      <ByModel label="How much of the C the passes were tested on" columns={coverageColumns(report.leaderboard)} />
      <ByModel label="Metrics of the passes" columns={metricColumns(report.leaderboard)} />
    </>
  );
}

export function Suspects() {
  const rows = trials.flatMap((trial) => trial.suspicions.map((what) => ({ trial, what })));
  const columns: Column<(typeof rows)[number]>[] = [
    {
      title: "Program",
      kind: "subject",
      cell: ({ trial }) => (
        <a class="name" href={addressOf(trial)}>
          {programs[trial.program]?.name}
        </a>
      ),
    },
    { title: "Model", kind: "text", cell: ({ trial }) => <Model row={report.leaderboard[trial.row]} /> },
    { title: "Passes its vectors, but", kind: "text", cell: ({ what }) => <span class="prose">{what}</span> },
  ];
  return <TitledTable label="Passes that are wrong or slow" columns={columns} rows={rows} limit={10} />;
}

export function Gaps() {
  const columns: Column<(typeof gaps)[number]>[] = [
    { title: "Measure", kind: "subject", cell: ({ what }) => what },
    { title: "Trials", cell: ({ trials }) => whole(trials) },
    { title: "Why", kind: "text", cell: ({ why }) => <span class="prose">{why}</span> },
  ];
  return <TitledTable label="Not measured" columns={columns} rows={gaps} limit={10} />;
}
