import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { groupBy } from "../../../domain/lists.ts";
import { HEADLINE_FIGURES, sharedRankingFigure } from "../../stats/headline-figures.ts";
import { dollars, percent } from "../../words/numbers.ts";
import { formatRowLabel } from "../../words/row-text.ts";
import type { TradeOff } from "../trade-offs.ts";
import { colourStyle, Marker, Model } from "./model.tsx";
import { contents } from "./unpack.ts";

const { leaderboard } = contents.report;
const FIGURE = HEADLINE_FIGURES[sharedRankingFigure(leaderboard)];

const describeTradeOff = ({ row, usd, rate, best }: TradeOff) =>
  `${formatRowLabel(row)}: ${percent(rate)} at ${dollars(usd)} a trial${best ? ", a best trade-off" : ""}`;

export function CostChart({ points }: { points: TradeOff[] }) {
  const absent = leaderboard.filter((row) => !points.some((point) => point.row === row));
  return (
    <figure class="card">
      <figcaption>{FIGURE.title} against cost</figcaption>
      <Scatter points={points} />
      <p class="legend">
        {points.map(({ row }) => (
          <Model row={row} />
        ))}
      </p>
      <p class="note">
        A ring marks a best trade-off: no model that ran alike does as well for less. Upright lines are 95% intervals.
        {absent.length > 0 && ` Not drawn, for want of a cost or a verdict: ${absent.map(formatRowLabel).join(", ")}.`}
      </p>
    </figure>
  );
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
            <g style={colourStyle(row)}>
              <title>{describeTradeOff(point)}</title>
              <line class="whisker" x1={x} x2={x} y1={low} y2={high} />
              {point.best && <circle class="ring" cx={x} cy={y} r={10} />}
              <Marker row={row} x={x} y={y} />
            </g>
          );
        })}
        {placeLabels(placed, scales).map(({ text, x, y }) => (
          <text class="label" x={x} y={y + 4}>
            {text}
          </text>
        ))}
      </>
    );
  };
  return (
    <Plot description={points.map(describeTradeOff).join(". ")} axis={name} ticks={ticks}>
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
function placeLabels(points: (TradeOff & { x: number; y: number })[], scales: Scales) {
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

const HEIGHT = 300;
const MARGIN = { top: 14, right: 18, bottom: 44, left: 42 };

/** Each takes a share of its axis, from 0 to 1. */
interface Scales {
  x: (share: number) => number;
  y: (share: number) => number;
}

interface PlotProps {
  /** The chart in words. */
  description: string;
  axis: string;
  ticks: { share: number; text: string }[];
  children: (scales: Scales) => ComponentChildren;
}

/** Axes with a share upwards, drawn at their real width so that text keeps its size on a phone. */
function Plot({ description, axis, ticks, children }: PlotProps) {
  const holder = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry?.contentRect.width ?? 0));
    if (holder.current) observer.observe(holder.current);
    return () => observer.disconnect();
  }, []);
  const x = (share: number) => MARGIN.left + share * (width - MARGIN.left - MARGIN.right);
  const y = (share: number) => MARGIN.top + (1 - share) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const every = Math.ceil(ticks.length / Math.max(1, Math.floor(width / 56)));
  return (
    <div class="plot" ref={holder}>
      <svg height={HEIGHT} width="100%" role="img" aria-label={description}>
        {[0, 0.25, 0.5, 0.75, 1].map((share) => (
          <>
            <line class="rule" x1={x(0)} x2={x(1)} y1={y(share)} y2={y(share)} />
            <text x={x(0) - 9} y={y(share) + 4} text-anchor="end">
              {percent(share)}
            </text>
          </>
        ))}
        {ticks
          .filter((_, index) => index % every === 0)
          .map(({ share, text }) => (
            <>
              <line class="tick" x1={x(share)} x2={x(share)} y1={y(0)} y2={y(0) + 5} />
              <text x={x(share)} y={y(0) + 19} text-anchor="middle">
                {text}
              </text>
            </>
          ))}
        <text x={x(0.5)} y={HEIGHT - 4} text-anchor="middle">
          {axis}
        </text>
        {width > 0 && children({ x, y })}
      </svg>
    </div>
  );
}
