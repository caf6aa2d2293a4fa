/** The planning activities answer a page at a time. */
import type { TrialRef } from "../domain/refs.ts";
import type { OpenRun } from "./open-runs.ts";

export interface Page {
  trials: Omit<TrialRef, "run">[];
  /** Where the next page starts, unless this is the last. */
  next?: number;
  /** How much of the list lies after this page, finished or not. */
  left?: number;
}

/** The first `size` trials that the list gives from a place in it. */
export async function pageOf<T>(
  { records }: OpenRun,
  all: T[],
  from: number,
  size: number,
  trialsOf: (each: T) => Promise<Page["trials"]>,
): Promise<Page> {
  const trials: Page["trials"] = [];
  let next = from;
  while (next < all.length) {
    for (const found of await records.throttled.map(all.slice(next, next + size), trialsOf)) {
      trials.push(...found);
      next++;
      if (trials.length >= size && next < all.length) return { trials, next, left: all.length - next };
    }
  }
  return { trials };
}
