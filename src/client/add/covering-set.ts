export interface Candidate {
  /** The steps through the C's code that it takes. */
  edges: number[];
  /** Above 0. Of two that add equally much, the one that costs less is taken. */
  cost: number;
}

/** At most `most` candidates that reach the edges not yet `covered`: each time, the one that adds most for its cost. */
export function coveringSet<T extends Candidate>(candidates: T[], covered: ReadonlySet<number>, most: number): T[] {
  const reached = new Set(covered);
  const chosen: T[] = [];
  let open = candidates.map((candidate) => ({ candidate, adds: candidate.edges }));
  const worth = ({ candidate, adds }: (typeof open)[number]) => adds.length / candidate.cost;
  while (chosen.length < most) {
    for (const each of open) each.adds = each.adds.filter((edge) => !reached.has(edge));
    open = open.filter(({ adds }) => adds.length > 0);
    if (open.length === 0) break;
    const best = open.reduce((a, b) => (worth(b) > worth(a) ? b : a));
    chosen.push(best.candidate);
    for (const edge of best.adds) reached.add(edge);
  }
  return chosen;
}
