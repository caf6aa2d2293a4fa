/** Where the C compared a part of its input with something else, that something is worth putting in its place. */
import type { Comparison } from "../../search/search-inputs.ts";

/** Runs of numbers: one for a number of the state, and one for each item of an array or byte of a string. */
export interface Swap {
  from: bigint[];
  to: bigint[];
}

/** A value such as 0 stands in many places, and each place costs a run. */
const MOST_PLACES = 3;

/** Added to a compared integer: 0 passes a test of equality, and 1 and -1 find the edge of a range. */
const NUDGES = [0n, 1n, -1n];

export function deriveSwaps(comparison: Comparison): Swap[] {
  if (comparison.kind === "floats") return [];
  if (comparison.kind === "bytes") {
    const [a, b] = [[...comparison.operands[0]].map(BigInt), [...comparison.operands[1]].map(BigInt)];
    return [
      { from: a, to: b },
      { from: b, to: a },
    ];
  }
  const { operands, width, constant } = comparison;
  const oneWay = (from: bigint, to: bigint) => NUDGES.flatMap((nudge) => integerSwaps(from, to + nudge, width));
  return [...oneWay(operands[0], operands[1]), ...(constant ? [] : oneWay(operands[1], operands[0]))];
}

/** As a signed and an unsigned number, and as bytes in either order. */
function integerSwaps(from: bigint, to: bigint, width: number): Swap[] {
  const unsigned = (value: bigint) => BigInt.asUintN(8 * width, value);
  const swaps = [{ from: [from], to: [to] }];
  if (from < 0n) swaps.push({ from: [unsigned(from)], to: [unsigned(to)] });
  // Narrower numbers are widened before they are compared.
  const size = [1, 2, 4, 8].find((bytes) => (unsigned(from) | unsigned(to)) >> BigInt(8 * bytes) === 0n) ?? 8;
  if (size === 1) return swaps;
  const bytesOf = (value: bigint) => Array.from({ length: size }, (_, at) => (value >> BigInt(8 * at)) & 0xffn);
  const [low, high] = [bytesOf(from), bytesOf(to)];
  return [...swaps, { from: low, to: high }, { from: low.toReversed(), to: high.toReversed() }];
}

/** One result for each place at which the swap fits. */
export function swapped(items: bigint[], { from, to }: Swap): bigint[][] {
  if (from.join() === to.join()) return [];
  const places = [...items.keys()].filter((at) => from.every((item, offset) => items[at + offset] === item));
  // A checksum most often comes last.
  const chosen = places.length > MOST_PLACES ? [...places.slice(0, MOST_PLACES - 1), ...places.slice(-1)] : places;
  return chosen.map((at) => items.toSpliced(at, from.length, ...to));
}
