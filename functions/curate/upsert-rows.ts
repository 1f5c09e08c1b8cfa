import type { Table, Warehouse } from '../../layers/core/ports/warehouse.ts';
import { sameColumns } from '../../layers/sql/columns.ts';
import { names, type Sql, sql, unionAll } from '../../layers/sql/sql.ts';
import { conversions } from './evolution.ts';
import type { Upsert } from './settings.ts';
import { exactWatermarks, newestRows, notOutdated, untouchedRows, watermarkTable } from './upsert-sql.ts';

/** Gives the number of rows written. */
export async function upsertRows(warehouse: Warehouse, table: Table, incoming: Sql, upsert: Upsert): Promise<number> {
  const { columns } = table;
  const { before, stored, winners } = await findWinners(warehouse, table, incoming, upsert);
  // A new table holds only the winners, and counting it is much quicker than finding them twice.
  let written = stored && (await count(warehouse, sql`(${winners})`));
  if (!sameColumns(before ?? [], columns)) {
    const parts = stored ? [untouchedRows(stored, winners, upsert.key), winners] : [winners];
    await warehouse.replace(table, unionAll(parts.map((rows) => sql`SELECT ${names(columns)} FROM (${rows}) AS part`)));
  } else if (written) await warehouse.upsert(table, winners, upsert.key);
  written ??= await count(warehouse, warehouse.table(table));

  if (needsExact(table, upsert) && written > 0) {
    const { winners, exactTable, hasExact } = await findWinners(warehouse, table, incoming, upsert);
    const { rows, key } = exactWatermarks(winners, upsert);
    await (hasExact ? warehouse.upsert(exactTable, rows, key) : warehouse.replace(exactTable, rows));
  }
  return written;
}

export async function countWinners(warehouse: Warehouse, table: Table, incoming: Sql, upsert: Upsert): Promise<number> {
  return count(warehouse, sql`(${(await findWinners(warehouse, table, incoming, upsert)).winners})`);
}

/** Finds the rows that are to be written, as the table stands now. The answer is the same once they have been. */
async function findWinners(warehouse: Warehouse, table: Table, incoming: Sql, upsert: Upsert) {
  const { columns } = table;
  const { key, watermark } = upsert;
  const exact = exactWatermarks(incoming, upsert);
  const exactTable = { ...watermarkTable(table), columns: exact.columns };
  const hasExact =
    needsExact(table, upsert) && sameColumns((await warehouse.columnsOf(exactTable)) ?? [], exact.columns);
  const before = await warehouse.columnsOf(table);
  const stored = before && sql`SELECT ${conversions(before, columns)} FROM ${warehouse.table(table)}`;
  const found = { before, stored, exactTable, hasExact };
  const newest = newestRows(incoming, upsert);
  if (!stored || !watermark) return { ...found, winners: newest };

  const compared = { ...table, columns: columns.filter(({ name }) => name === watermark || key.includes(name)) };
  // A key whose type changes cannot be looked up as it is stored.
  const canLookUp = sameColumns(before, columns);
  const rivals = canLookUp ? await warehouse.rowsOfKeys(compared, key, incoming) : stored;
  const precise = async () =>
    canLookUp
      ? warehouse.rowsOfKeys(exactTable, exact.key, exact.rows)
      : sql`SELECT * FROM ${warehouse.table(exactTable)}`;
  return { ...found, winners: notOutdated(newest, rivals, upsert, hasExact ? await precise() : undefined) };
}

const needsExact = ({ columns }: Table, { watermark }: Upsert) =>
  columns.some(({ name, type }) => name === watermark && type === 'timestamp');

async function count(warehouse: Warehouse, rows: Sql): Promise<number> {
  return Number((await warehouse.select(sql`SELECT count(*) AS total FROM ${rows} AS counted`))[0]?.total);
}
