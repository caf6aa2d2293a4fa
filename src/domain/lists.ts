export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export const mean = (values: number[]): number | null => (values.length > 0 ? sum(values) / values.length : null);

/** Of an even number of values, the higher of the two in the middle. */
export const upperMedian = (values: number[]): number | undefined =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** In the order of first appearance. Node 20 has no `Map.groupBy`. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item, index: number) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  let index = 0;
  for (const item of items) {
    const key = keyOf(item, index++);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function mapValues<Key extends string, From, To>(
  record: Record<Key, From>,
  change: (value: From, key: Key) => To,
) {
  const keys = Object.keys(record) as Key[];
  return Object.fromEntries(keys.map((key) => [key, change(record[key], key)])) as Record<Key, To>;
}

/** One item of each in turn, until all have ended. */
export function* interleave<T>(sources: Iterable<T>[]): Generator<T> {
  const waiting = sources.map((source) => source[Symbol.iterator]());
  for (let source = waiting.shift(); source; source = waiting.shift()) {
    const next = source.next();
    if (next.done) continue;
    yield next.value;
    waiting.push(source);
  }
}

export function take<T>(items: Iterator<T>, count: number): T[] {
  return Array.from({ length: count }, () => items.next()).flatMap((next) => (next.done ? [] : [next.value]));
}

/** At most `count` items, evenly spread. */
export const sampleEvenly = <T>(items: T[], count: number): T[] =>
  items.length <= count ? items : items.filter((_, index) => index % Math.ceil(items.length / count) === 0);

/** How many characters or bytes come before the first difference. */
export function commonPrefixLength<T>(a: ArrayLike<T>, b: ArrayLike<T>): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}
