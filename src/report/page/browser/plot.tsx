/** Axes with a share upwards, drawn at their real width so that text keeps its size on a phone. */
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { percent } from "../../words/wording.ts";

const HEIGHT = 300;
const MARGIN = { top: 14, right: 18, bottom: 44, left: 42 };

/** Each takes a share of its axis, from 0 to 1. */
export interface Scales {
  x: (share: number) => number;
  y: (share: number) => number;
}

interface Props {
  /** The chart in words. */
  description: string;
  axis: string;
  ticks: { share: number; text: string }[];
  children: (scales: Scales) => ComponentChildren;
}

export function Plot({ description, axis, ticks, children }: Props) {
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
