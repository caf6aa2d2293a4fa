/** The number formats that every form of the report shares. */

export const NOTHING = "-";

/** Never rounds to 0% or 100% unless it is that. */
export function percent(share: number | null | undefined): string {
  if (share === null || share === undefined) return NOTHING;
  const whole = Math.round(100 * share);
  return whole === 100 && share < 1 ? ">99%" : whole === 0 && share > 0 ? "<1%" : `${whole}%`;
}

export const whole = (count: number | null | undefined): string => count?.toLocaleString("en-US") ?? NOTHING;

/** A port score or a safe share. Never rounds to 0 or 1 unless it is that. */
export function fraction(share: number | null | undefined): string {
  if (share === null || share === undefined) return NOTHING;
  if (share > 0.99 && share < 1) return "0.99";
  return share > 0 && share < 0.005 ? "<0.01" : share.toFixed(2);
}

/** A mean over successes, with the number of trials that it covers. */
export const covering = (figure: string, trials: number): string => (trials > 0 ? `${figure} (n=${trials})` : figure);

export function dollars(usd: number | null): string {
  if (usd === null) return "unknown";
  return usd === 0 ? "$0" : `$${usd < 0.1 ? usd.toPrecision(2) : usd.toFixed(2)}`;
}

export function duration(secs: number): string {
  if (secs < 100) return `${Math.round(secs)} s`;
  if (secs < 6000) return `${Math.round(secs / 60)} min`;
  return `${(secs / 3600).toFixed(1)} h`;
}

/** Never rounds up to 100, which means all. */
export const rung = (figure: number | null | undefined): string =>
  typeof figure === "number" ? String(Math.round(figure < 100 ? Math.min(figure, 99) : figure)) : "not measured";

export const times = (ratio: number | null | undefined): string =>
  typeof ratio === "number" ? `${Number(ratio.toPrecision(2))}×` : NOTHING;

export const pValue = (p: number): string => (p < 0.001 ? "<0.001" : p.toFixed(3));
