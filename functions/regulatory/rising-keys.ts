import type { Run } from '../../layers/job/steps.ts';
import { name, type Sql, sql } from '../../layers/sql/index.ts';
import type { DefinedTable } from './settings.ts';
import { stagedName } from './sources.ts';

/*
 * An export mostly comes in the order of its key. To see that the keys rise, chunk by chunk, proves that none is
 * repeated, and takes a fraction of the time that grouping all rows by their keys would.
 */

/** The lowest and the highest key of a chunk, as the texts of whole numbers. */
export interface KeyRange {
  lowest: string;
  highest: string;
}

/** Given only if the key starts with a whole number, and each row's is above that of the row before. */
export async function risingKeysOf({ engine }: Run, table: DefinedTable, staged: Sql): Promise<KeyRange | undefined> {
  const leading = table.columns.find((column) => column.name === table.key[0]);
  if (leading?.type !== 'int' && leading?.type !== 'bigint') return undefined;
  const key = name(stagedName(leading.name));
  const [found] = await engine.rows(sql`
    SELECT min(this) AS lowest, max(this) AS highest, count(*) - count(*) FILTER (this > previous) AS starts
    FROM (SELECT ${key} AS this, lag(${key}) OVER () AS previous FROM ${staged})`);
  const { lowest, highest, starts } = found ?? {};
  return starts === '1' && lowest && highest ? { lowest, highest } : undefined;
}

/** Whether the ranges of all of a table's chunks prove that its keys differ. The chunks may come in any order. */
export function areApart(ranges: (KeyRange | undefined)[]): boolean {
  if (!ranges.every((range) => range !== undefined)) return false;
  const sorted = ranges.toSorted((a, b) => Number(BigInt(a.lowest) - BigInt(b.lowest)));
  return sorted.every(({ highest }, n) => {
    const next = sorted[n + 1];
    return !next || BigInt(highest) < BigInt(next.lowest);
  });
}
