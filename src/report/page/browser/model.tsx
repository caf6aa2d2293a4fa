/** A model looks the same everywhere: a colour, and a shape for those who cannot rely on colour. */
import type { LeaderboardRow } from "../../../domain/report.ts";
import { listRowMarks } from "../../words/row-text.ts";
import type { Column } from "./table.tsx";
import { contents } from "./unpack.ts";

const COLOURS = 7;
const SHAPES = [
  "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0",
  "M-4.5-4.5h9v9h-9z",
  "M0-6l6 10.5h-12z",
  "M0-6l6 6l-6 6l-6-6z",
  "M0 6l6-10.5h-12z",
  "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
];

const placeOf = ({ model }: LeaderboardRow) => contents.report.leaderboard.findIndex((row) => row.model === model);

export const colourStyle = (row: LeaderboardRow) => ({ color: `var(--series-${placeOf(row) % COLOURS})` });

export function Marker({ row, x = 0, y = 0 }: { row: LeaderboardRow; x?: number; y?: number }) {
  const shape = SHAPES[placeOf(row) % SHAPES.length];
  const hollow = Math.floor(placeOf(row) / SHAPES.length) % 2 === 1;
  const kind = hollow ? "marker hollow" : "marker";
  return <path class={kind} style={colourStyle(row)} d={shape} transform={`translate(${x} ${y})`} />;
}

export function Model({ row }: { row: LeaderboardRow | undefined }) {
  if (!row) return null;
  const group = contents.report.differences.length > 0 ? [`group ${row.group}`] : [];
  return (
    <span class="model">
      <svg viewBox="-7 -7 14 14" aria-hidden="true">
        <Marker row={row} />
      </svg>
      <span>
        <span class="name">{row.model}</span>
        {[...listRowMarks(row), ...group].map((mark) => [" ", <span class="mark">{mark}</span>])}
      </span>
    </span>
  );
}

export const MODEL: Column<LeaderboardRow> = {
  title: "Model",
  kind: "subject",
  rising: true,
  value: ({ model }) => model,
  cell: (row) => <Model row={row} />,
};
