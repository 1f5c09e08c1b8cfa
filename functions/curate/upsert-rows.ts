import type { WarehouseReader } from '../../layers/core/ports/warehouse.ts';
import { countIn } from '../../layers/core/ports/warehouse.ts';
import { ExactTimes } from '../../layers/core/tables/exact-timestamps.ts';
import type { Table } from '../../layers/core/tables/table.ts';
import type { TableWriter } from '../../layers/core/tables/table-writer.ts';
import { sameColumns } from '../../layers/sql/columns.ts';
import type { Sql } from '../../layers/sql/sql.ts';
import { names, sql, unionAll } from '../../layers/sql/sql.ts';
import { conversions } from './evolution.ts';
import type { UpsertSettings } from './settings.ts';
import { newestRows, notOutdated, supersededRows, untouchedRows } from './upsert-sql.ts';

/** What one query's rows are to become. */
export interface TableLoad {
  table: Table;
  /** With the table's columns, and `millrace_record`. */
  incoming: Sql;
  /** How many of them were staged. */
  total: number;
}

/** Gives the number of rows written. */
export async function upsertRows(
  warehouse: WarehouseReader,
  writer: TableWriter,
  load: TableLoad,
  upsert: UpsertSettings,
): Promise<number> {
  const { table, incoming, total } = load;
  const { key } = upsert;
  const { before, stored, winners } = await findWinners(warehouse, load, upsert);
  const countLosers = () => countIn(warehouse, supersededRows(incoming, upsert));
  const narrowed = (rows: Sql) => sql`SELECT ${names(table.columns)} FROM (${rows}) AS part`;

  let written: number;
  if (!stored) written = await writer.replace(table, [winners], { given: total, leftOut: countLosers });
  else {
    written = await countIn(warehouse, winners);
    if (!sameColumns(before ?? [], table.columns)) {
      const untouched = untouchedRows(stored, winners, key);
      const expected = written + (await countIn(warehouse, untouched));
      await writer.replace(table, [unionAll([untouched, winners].map(narrowed))], expected);
    } else if (written > 0) await writer.upsert(table, { rows: winners, key }, written);
  }

  // The table's columns may have changed, so the query for the winners is made again.
  const exactTimes = exactTimesOf(warehouse, table, upsert);
  if (exactTimes && written > 0) await exactTimes.save(writer, (await findWinners(warehouse, load, upsert)).winners);
  return written;
}

export async function countWinners(
  warehouse: WarehouseReader,
  load: TableLoad,
  upsert: UpsertSettings,
): Promise<number> {
  return countIn(warehouse, (await findWinners(warehouse, load, upsert)).winners);
}

/** Finds the rows that are to be written, as the table stands now. The answer is the same once they have been. */
async function findWinners(warehouse: WarehouseReader, { table, incoming }: TableLoad, upsert: UpsertSettings) {
  const { columns } = table;
  const { key, watermark } = upsert;
  const before = await warehouse.columnsOf(table);
  const stored = before && sql`SELECT ${conversions(before, columns)} FROM ${warehouse.table(table)}`;
  const newest = newestRows(incoming, upsert);
  if (!stored || !watermark) return { before, stored, winners: newest };

  const compared = { ...table, columns: columns.filter(({ name }) => name === watermark || key.includes(name)) };
  // A key whose type changes cannot be looked up as it is stored.
  const canLookUp = sameColumns(before, columns);
  const rivals = canLookUp ? await warehouse.rowsOfKeys(compared, key, incoming) : stored;
  const exact = await exactTimesOf(warehouse, table, upsert)?.restored(rivals, canLookUp ? incoming : undefined);
  return { before, stored, winners: notOutdated(newest, exact ?? rivals, key, watermark) };
}

/** A watermark that is a timestamp decides by its microseconds. */
function exactTimesOf(
  warehouse: WarehouseReader,
  table: Table,
  { key, watermark }: UpsertSettings,
): ExactTimes | undefined {
  const column = table.columns.find(({ name }) => name === watermark);
  return column?.type === 'timestamp' ? new ExactTimes(warehouse, table, key, column.name) : undefined;
}
