/** The files or requests open at once. */
const AT_ONCE = 32;

/** Like `Promise.all(items.map(work))`, a few at a time. An item costs no memory while it waits for its turn. */
export async function mapBounded<Item, Result>(
  items: Item[],
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results = new Array<Result>(items.length);
  const queue = items.entries();
  const takeTurns = async () => {
    for (const [index, item] of queue) results[index] = await work(item, index);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, takeTurns));
  return results;
}
