import type { Supply } from "./numbers.ts";

/** Just past the sizes of the usual counters and buffers. */
const LONG = [17, 33, 65, 129, 257, 1025];

/** Changes the length or order of anything made of items: characters, words, lines, arguments, an array. */
export function reshape<T>(items: T[], fresh: () => T, { random, dictionary }: Supply): T[] {
  const from = random.below(items.length + 1);
  const to = from + 1 + random.below(Math.max(1, items.length - from));
  const limits = dictionary.integers.filter((n) => n > 1n && n <= 1024n).map(Number);
  const length = () =>
    limits.length > 0 && random.oneIn(2) ? random.pick(limits) + random.below(3) - 1 : random.pick(LONG);
  const cycled = (unit: T[]) => Array.from({ length: length() }, (_, i) => unit[i % unit.length] ?? fresh());
  const several = (count: number) => Array.from({ length: count }, fresh);
  return random.pick([
    () => items.toSpliced(from, 0, fresh()),
    () => [...items, fresh()],
    () => items.toSpliced(random.below(items.length), 1),
    () => items.toSpliced(from, to - from),
    () => items.slice(0, from),
    () => [...items.slice(0, to), ...items.slice(from)],
    () => [...items.slice(from), ...items.slice(0, from)],
    () => items.toSpliced(from, 0, ...cycled(items.slice(from, from + 1))),
    () => cycled(items),
    () => several(1 + random.below(3)),
    () => several(random.below(24)),
  ])();
}

/** A list somewhere inside a `Whole`, and the way to cut a run of items from it. */
export interface Sequence<Whole> {
  length: number;
  without(from: number, count: number): Whole;
}

export function sequenceOf<Item, Whole>(items: Item[], rebuild: (items: Item[]) => Whole): Sequence<Whole> {
  return { length: items.length, without: (from, count) => rebuild(items.toSpliced(from, count)) };
}

/** The same sequence, as a part of something larger. */
export function within<Part, Whole>(sequence: Sequence<Part>, rebuild: (part: Part) => Whole): Sequence<Whole> {
  return { length: sequence.length, without: (from, count) => rebuild(sequence.without(from, count)) };
}
