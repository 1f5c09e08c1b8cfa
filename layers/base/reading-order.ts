/**
 * Sorts items so that each comes after those that it reads. Of the items that are in a cycle or behind one, it only
 * names one cycle, in the order of reading.
 */
export function inReadingOrder<Item>(
  items: Item[],
  readBy: (item: Item) => Item[],
): { ordered: Item[]; cycle?: Item[] } {
  const waitingFor = new Map(items.map((item) => [item, new Set(readBy(item))]));
  const readers = new Map(items.map((item): [Item, Item[]] => [item, []]));
  for (const [item, read] of waitingFor) for (const other of read) readers.get(other)?.push(item);

  const ordered = items.filter((item) => waitingFor.get(item)?.size === 0);
  for (const done of ordered) {
    for (const reader of readers.get(done) ?? []) {
      const waiting = waitingFor.get(reader);
      if (waiting?.delete(done) && waiting.size === 0) ordered.push(reader);
    }
  }

  const path = new Set<Item>();
  let next = items.find((item) => waitingFor.get(item)?.size);
  for (; next !== undefined && !path.has(next); [next] = waitingFor.get(next) ?? []) path.add(next);
  return next === undefined ? { ordered } : { ordered, cycle: [...path].slice([...path].indexOf(next)) };
}
