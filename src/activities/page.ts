/** The planning activities answer a page at a time. */
import type { TrialRef } from "../domain/refs.ts";
import type { OpenRun } from "./open-runs.ts";

/** A history ends at 51,200 events, and a trial or a check adds about six to it. */
const PAGE = 1000;

export interface Page {
  trials: Omit<TrialRef, "run">[];
  /** Where the next page starts, unless this is the last. */
  next?: number;
}

export async function pageOf<T>(
  { records }: OpenRun,
  all: T[],
  from: number,
  trialsOf: (each: T) => Promise<Page["trials"]>,
): Promise<Page> {
  const trials = await records.throttled.map(all.slice(from, from + PAGE), trialsOf);
  return { trials: trials.flat(), next: from + PAGE < all.length ? from + PAGE : undefined };
}
