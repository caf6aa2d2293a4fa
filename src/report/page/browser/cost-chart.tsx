import { groupBy } from "../../../domain/lists.ts";
import { RANKING_FIGURES, sharedRankingFigure } from "../../stats/ranking-figures.ts";
import { dollars, formatRowLabel, percent } from "../../words/wording.ts";
import { type TradeOff, findTradeOffs } from "../trade-offs.ts";
import { colourOf, Legend, Marker } from "./model.tsx";
import { Plot, type Scales } from "./plot.tsx";
import { contents } from "./unpack.ts";

const { leaderboard } = contents.report;
const FIGURE = RANKING_FIGURES[sharedRankingFigure(leaderboard)];

const inWords = ({ row, usd, rate, best }: TradeOff) =>
  `${formatRowLabel(row)}: ${percent(rate)} at ${dollars(usd)} a trial${best ? ", a best trade-off" : ""}`;

export function CostChart() {
  const points = findTradeOffs(leaderboard);
  const absent = leaderboard.filter((row) => !points.some((point) => point.row === row));
  return (
    <figure class="card">
      <figcaption>{FIGURE.name.replace(/^./, (first) => first.toUpperCase())} against cost</figcaption>
      {points.some(({ usd }) => usd > 0) ? (
        <>
          <Scatter points={points} />
          <Legend rows={leaderboard.filter((row) => !absent.includes(row))} />
          <p class="note">
            A ring marks a best trade-off: no model that ran alike does as well for less. Upright lines are 95%
            intervals.
            {absent.length > 0 &&
              ` Not drawn, for want of a cost or a verdict: ${absent.map(formatRowLabel).join(", ")}.`}
          </p>
        </>
      ) : (
        <p class="empty">{whyEmpty()}</p>
      )}
    </figure>
  );
}

function whyEmpty(): string {
  if (leaderboard.some(({ cost_usd }) => cost_usd === null))
    return "No cost above zero is known, so there is no trade-off to draw. A model's price can be set in bench.toml.";
  if (leaderboard.every(({ cost_usd }) => cost_usd === 0))
    return "Nothing was spent, so there is no trade-off to draw.";
  return "No trial that cost anything has a verdict yet.";
}

function Scatter({ points }: { points: TradeOff[] }) {
  const { name, shareOf, values } = costAxis(points.map(({ usd }) => usd));
  const ticks = values.map((usd) => ({ share: shareOf(usd), text: `$${Number(usd.toPrecision(3))}` }));
  const draw = (scales: Scales) => {
    const placed = points.map((point) => ({ ...point, x: scales.x(shareOf(point.usd)), y: scales.y(point.rate) }));
    const best = placed.filter((point) => point.best);
    return (
      <>
        {[...groupBy(best, ({ row }) => row.group).values()].map((own) => (
          <polyline class="frontier" points={own.map(({ x, y }) => `${x},${y}`).join(" ")} />
        ))}
        {placed.map((point) => {
          const { row, x, y } = point;
          const [low, high] = (FIGURE.interval(row) ?? []).map(scales.y);
          return (
            <g class={colourOf(row)}>
              <title>{inWords(point)}</title>
              <line class="whisker" x1={x} x2={x} y1={low} y2={high} />
              {point.best && <circle class="ring" cx={x} cy={y} r={10} />}
              <Marker row={row} x={x} y={y} />
            </g>
          );
        })}
        {labelsOf(placed, scales).map(({ text, x, y }) => (
          <text class="label" x={x} y={y + 4}>
            {text}
          </text>
        ))}
      </>
    );
  };
  return (
    <Plot description={points.map(inWords).join(". ")} axis={name} ticks={ticks}>
      {draw}
    </Plot>
  );
}

/** Prices span orders of magnitude, but a logarithmic axis has no place for a model that is free. */
function costAxis(costs: number[]) {
  const [least, most] = [Math.min(...costs), Math.max(...costs)];
  const round = (power: number) => [1, 2, 5, 10].map((digit) => digit * 10 ** power);
  if (least > 0 && most / least > 20) {
    const [from, to] = [Math.log10(least) - 0.2, Math.log10(most) + 0.2];
    const powers = Array.from({ length: Math.ceil(to - from) + 1 }, (_, n) => 10 ** (Math.floor(from) + n));
    const shareOf = (usd: number) => (Math.log10(usd) - from) / (to - from);
    const values = powers
      .flatMap((power) => [power, 3 * power])
      .filter((usd) => shareOf(usd) >= 0 && shareOf(usd) <= 1);
    return { name: "Cost of a trial (logarithmic)", shareOf, values };
  }
  const step = round(Math.floor(Math.log10(most / 4))).find((size) => size >= most / 4) ?? most;
  const steps = Math.ceil(most / step);
  const values = Array.from({ length: steps + 1 }, (_, n) => n * step);
  return { name: "Cost of a trial", shareOf: (usd: number) => 0.03 + (0.94 * usd) / (steps * step), values };
}

/** Each name takes the first free place beside its point. With none free, the marker's shape and colour must do. */
function labelsOf(points: (TradeOff & { x: number; y: number })[], scales: Scales) {
  const [characterWidth, lineHeight, gap] = [6.6, 14, 14];
  const taken = points.map(({ x, y }) => ({ x: x - 8, y, width: 16 }));
  const bestFirst = points.toSorted((a, b) => Number(b.best) - Number(a.best));
  return bestFirst.flatMap(({ row, x, y }) => {
    const text = formatRowLabel(row);
    const width = text.length * characterWidth;
    const places = [0, lineHeight, -lineHeight].flatMap((dy) =>
      [x + gap, x - gap - width].map((left) => ({ x: left, y: y + dy, width })),
    );
    const free = places.find(
      (own) =>
        own.x >= scales.x(0) &&
        own.x + width <= scales.x(1) + gap &&
        own.y >= scales.y(1) - 6 &&
        own.y <= scales.y(0) &&
        taken.every((t) => Math.abs(t.y - own.y) >= lineHeight || t.x > own.x + width || own.x > t.x + t.width),
    );
    if (free) taken.push(free);
    return free ? { ...free, text } : [];
  });
}
