import { Random } from "./random.ts";

/**
 * The vectors that no model sees. The choice hangs on names alone, so it is the same for every model, run and machine,
 * and a larger fraction only adds to it. At least one vector is held out if there are two, and at least one is not.
 */
export function heldOutOf(program: string, vectors: string[], fraction: number): string[] {
  if (fraction === 0) return [];
  const count = Math.min(vectors.length - 1, Math.max(1, Math.round(fraction * vectors.length)));
  const lots = vectors.map((name) => ({ name, lot: new Random(`${program}/${name}`).below(2 ** 32) }));
  return lots
    .sort((a, b) => a.lot - b.lot)
    .slice(0, count)
    .map(({ name }) => name);
}
