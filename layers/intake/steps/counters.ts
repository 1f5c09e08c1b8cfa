import { groupedBy } from '../../base/groups.ts';
import type { Row } from '../../duckdb/engine.ts';
import { type Column, join, name, type Sql, sql } from '../../sql/index.ts';

/** How many rows met each of a job's conditions. */
export type Counters = Record<string, number>;

/** The bits of an int that is not negative. */
const FLAGS_IN_A_COLUMN = 31;

const flagColumn = (n: number) => `counter_${n}`;

/** How rows are counted in the file that they are written to. */
export interface Counting {
  /** What the file needs for that, and the values of those columns. */
  flags: { column: Column; value: Sql }[];
  /** Aggregates over the file, which `countersIn` reads. */
  totals: Sql[];
  countersIn(totals: Row | undefined): Counters;
}

/** Each condition is a bit, because a column for each would take as long to write as a narrow table's own values. */
export function countingOf(conditions: Record<string, Sql>): Counting {
  const bits = Object.entries(conditions).map(([counter, when], n) => ({
    counter,
    when,
    column: flagColumn(Math.floor(n / FLAGS_IN_A_COLUMN)),
    value: 2 ** (n % FLAGS_IN_A_COLUMN),
    total: `total_${n}`,
  }));
  const flags = groupedBy(bits, ({ column }) => column).map((own, n) => {
    const values = own.map(({ when, value }) => sql`CASE WHEN ${when} THEN ${value} ELSE 0 END`);
    return { column: { name: flagColumn(n), type: 'int' } as const, value: join(values, sql` | `) };
  });
  return {
    flags,
    totals: bits.map(({ column, value, total }) => sql`count_if(${name(column)} & ${value} > 0) AS ${name(total)}`),
    countersIn: (totals) =>
      Object.fromEntries(bits.map(({ counter, total }) => [counter, Number(totals?.[total] ?? 0)])),
  };
}

export function sumOfCounters(chunks: { counters: Counters }[]): Counters {
  const sums: Counters = {};
  for (const [counter, count] of chunks.flatMap((chunk) => Object.entries(chunk.counters))) {
    sums[counter] = (sums[counter] ?? 0) + count;
  }
  return sums;
}
