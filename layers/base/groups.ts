/** The items that share a key, in the order in which the keys first come. Node 20 has no `Map.groupBy`. */
export function groupedBy<T>(items: T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

export const sumOf = <T>(items: T[], count: (item: T) => number | undefined) =>
  items.reduce((sum, item) => sum + (count(item) ?? 0), 0);
