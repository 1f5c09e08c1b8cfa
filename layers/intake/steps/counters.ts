/** How many rows met each of a job's conditions. */
export type Counters = Record<string, number>;

export function sumOfCounters(chunks: { counters: Counters }[]): Counters {
  const sums: Counters = {};
  for (const [counter, count] of chunks.flatMap((chunk) => Object.entries(chunk.counters))) {
    sums[counter] = (sums[counter] ?? 0) + count;
  }
  return sums;
}
