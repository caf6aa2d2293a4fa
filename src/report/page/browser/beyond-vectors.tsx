/** What passing the vectors does not show, for the run as a whole. */
import type { LeaderboardRow } from "../../../domain/report.ts";
import {
  type Average,
  COVERAGE_AVERAGES,
  metricAverages,
  RUNG_AVERAGES,
  SAFETY_AVERAGES,
} from "../../words/measures.ts";
import { MODEL, Model } from "./model.tsx";
import { whole } from "./phrases.ts";
import { type Column, Table } from "./table.tsx";
import { addressOf } from "./trial.tsx";
import { contents } from "./unpack.ts";

const { report, programs, trials, gaps } = contents;

function ByModel({ label, averages }: { label: string; averages: Average[] }) {
  const columns = averages.map(({ title, value, text }): Column<LeaderboardRow> => ({ title, value, cell: text }));
  return (
    <>
      <h3>{label}</h3>
      <Table label={label} columns={[MODEL, ...columns]} rows={report.leaderboard} />
    </>
  );
}

export function RungAverages() {
  return (
    <>
      <ByModel label="The four rungs" averages={RUNG_AVERAGES} />
      <p class="note">
        Each rung is from 0 to 100, averaged over the trials where it was measured. n is the number of passes that a
        mean covers.
      </p>
    </>
  );
}

export function SafetyAverages() {
  if (report.leaderboard.every(({ safe_rate }) => safe_rate === null)) return null;
  return <ByModel label="Safety and idiom of the passes" averages={SAFETY_AVERAGES} />;
}

export function CoverageAverages() {
  if (!report.leaderboard.some(({ coverage }) => coverage)) return null;
  return <ByModel label="How much of the C the passes were tested on" averages={COVERAGE_AVERAGES} />;
}

export function MetricAverages() {
  const averages = metricAverages(report.leaderboard);
  return averages.length > 0 ? <ByModel label="Metrics of the passes" averages={averages} /> : null;
}

export function Suspects() {
  const rows = trials.flatMap((trial) => trial.suspicions.map((what) => ({ trial, what })));
  if (rows.length === 0) return null;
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
    {
      title: "Model",
      kind: "text",
      cell: ({ trial }) => {
        const row = report.leaderboard[trial.row];
        return row && <Model row={row} />;
      },
    },
    { title: "Passes its vectors, but", kind: "text", cell: ({ what }) => <span class="prose">{what}</span> },
  ];
  return (
    <>
      <h3>Passes that are wrong or slow</h3>
      <Table label="Passes that are wrong or slow" columns={columns} rows={rows} limit={10} />
    </>
  );
}

export function Gaps() {
  if (gaps.length === 0) return null;
  return (
    <>
      <h3>Not measured</h3>
      <Table
        label="Not measured"
        rows={gaps}
        limit={10}
        columns={[
          { title: "Measure", kind: "subject", cell: ({ what }) => what },
          { title: "Trials", cell: ({ trials }) => whole(trials) },
          { title: "Why", kind: "text", cell: ({ why }) => <span class="prose">{why}</span> },
        ]}
      />
    </>
  );
}
