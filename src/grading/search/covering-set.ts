/** What a run of the traced C reached, and the choice of a few inputs that reach as much as many. */
import { z } from "zod";

/** The numbers can be compared only between runs of one build. */
export const Reach = z.object({
  /** One for each step from a block of code to the next. */
  edges: z.array(z.number()),
  /** One for each comparison and each of "one below", "equal" and "one above" that its two sides were. */
  boundaries: z.array(z.number()),
  /** The blocks of code that ran: a measure of time that is the same on every machine. */
  steps: z.number(),
});
export type Reach = z.infer<typeof Reach>;

/** As in images/search/runtime/shared.h. */
const FIRST_EDGE_OF_CLIENT = 1 << 15;

/** The edges of a drop-in library's client lead the search, but only the library's make an input worth keeping. */
export const withoutClientEdges = <T extends Reach>(reach: T): T => ({
  ...reach,
  edges: reach.edges.filter((edge) => edge < FIRST_EDGE_OF_CLIENT),
});

/** Edges and boundaries as one list. */
export const edgesAndBoundaries = ({ edges, boundaries }: Reach): number[] => [
  ...edges,
  ...boundaries.map((boundary) => -1 - boundary),
];

/**
 * Takes the candidate that adds the most to what `known` reaches, again and again, until `most` are taken or none adds
 * anything. Of two that add as much, the earlier is taken.
 */
export function coveringSet<T extends Reach>(
  candidates: T[],
  { known = [], most = Infinity, features = ({ edges }) => edges }: CoveringOptions = {},
): T[] {
  const covered = new Set(known.flatMap(features));
  let left = candidates.map((candidate) => ({ candidate, adds: features(candidate) }));
  const taken: T[] = [];
  while (taken.length < most) {
    for (const each of left) each.adds = each.adds.filter((feature) => !covered.has(feature));
    left = left.filter(({ adds }) => adds.length > 0);
    if (left.length === 0) break;
    const best = left.reduce((a, b) => (b.adds.length > a.adds.length ? b : a));
    for (const feature of best.adds) covered.add(feature);
    taken.push(best.candidate);
  }
  return taken;
}

interface CoveringOptions {
  known?: Reach[];
  most?: number;
  /** What is to be covered. By default, the edges. */
  features?: (reach: Reach) => number[];
}
