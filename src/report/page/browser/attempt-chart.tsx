import type { LeaderboardRow } from "../../../domain/report.ts";
import { formatRowLabel, percent } from "../../words/wording.ts";
import { colourOf, Legend, Marker } from "./model.tsx";
import { Plot } from "./plot.tsx";
import { contents } from "./unpack.ts";

const inWords = (row: LeaderboardRow) => `${formatRowLabel(row)}: ${row.pass_by_attempt.map(percent).join(", ")}`;

export function AttemptChart() {
  const rows = contents.report.leaderboard.filter(({ pass_by_attempt }) => pass_by_attempt.length > 0);
  const most = Math.max(0, ...rows.map(({ pass_by_attempt }) => pass_by_attempt.length));
  const shareOf = (index: number) => (index + 0.5) / most;
  const ticks = Array.from({ length: most }, (_, index) => ({ share: shareOf(index), text: String(index + 1) }));
  return (
    <figure class="card">
      <figcaption>Pass rate after each attempt</figcaption>
      {rows.length === 0 ? (
        <p class="empty">No trial has a verdict yet.</p>
      ) : (
        <Plot description={rows.map(inWords).join(". ")} axis="Attempts allowed" ticks={ticks}>
          {({ x, y }) =>
            rows.map((row, place) => {
              // Side by side, so that equal rates do not hide each other.
              const aside = (place - (rows.length - 1) / 2) * Math.min(5, (x(0.3 / most) - x(0)) / rows.length);
              const points = row.pass_by_attempt.map((rate, index) => ({ x: x(shareOf(index)) + aside, y: y(rate) }));
              return (
                <g class={colourOf(row)}>
                  <title>{inWords(row)}</title>
                  <polyline class="trend" points={points.map((point) => `${point.x},${point.y}`).join(" ")} />
                  {points.map((point) => (
                    <Marker row={row} {...point} />
                  ))}
                </g>
              );
            })
          }
        </Plot>
      )}
      <Legend rows={rows} />
    </figure>
  );
}
