/** Cuts from a diverging input all that the divergence does not need. */
import type { Vector } from "../../../domain/vector.ts";

/** A list somewhere inside a `Whole`, and the way to cut a run of items from it. */
export interface Sequence<Whole> {
  length: number;
  without(from: number, count: number): Whole;
}

export function createSequence<Item, Whole>(items: Item[], rebuild: (items: Item[]) => Whole): Sequence<Whole> {
  return { length: items.length, without: (from, count) => rebuild(items.toSpliced(from, count)) };
}

/** The same sequence, as a part of something larger. */
export function within<Part, Whole>(sequence: Sequence<Part>, rebuild: (part: Part) => Whole): Sequence<Whole> {
  return { length: sequence.length, without: (from, count) => rebuild(sequence.without(from, count)) };
}

/** Counts and not the clock end the work, so that a rerun shows the same input. */
const MOST_TRIES = 200;
/** When a fault needs the length itself, every cut of a size fails, and the smaller sizes still deserve their turn. */
const MOST_MISSES_OF_A_SIZE = 8;

/**
 * `listSequences` lists what can be cut, each whole before its parts. `retry` gives the finding on a candidate, if it is
 * still well defined in the C and still diverges.
 */
export async function shrink<Finding extends { vector: Vector }>(
  start: Finding,
  listSequences: (input: Vector) => Sequence<Vector>[],
  retry: (candidate: Vector) => Promise<Finding | undefined>,
): Promise<Finding> {
  let best = start;
  let sequences = listSequences(best.vector);
  let tries = 0;
  for (let index = 0; index < sequences.length; index++) {
    for (const size of halvings(sequences[index]?.length ?? 0)) {
      for (let from = 0, misses = 0; misses < MOST_MISSES_OF_A_SIZE;) {
        const sequence = sequences[index];
        if (!sequence || from >= sequence.length) break;
        if (++tries > MOST_TRIES) return best;
        const found = await retry(sequence.without(from, size));
        if (found) {
          best = found;
          sequences = listSequences(best.vector);
        }
        // A cut may be put back, as a C string's final zero is.
        if (found && (sequences[index]?.length ?? 0) < sequence.length) continue;
        from += size;
        misses++;
      }
    }
  }
  return best;
}

function halvings(length: number): number[] {
  return length > 1 ? [length, ...halvings(Math.ceil(length / 2))] : [1];
}
