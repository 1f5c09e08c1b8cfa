import { settleAll } from '../../layers/base/concurrency.ts';
import type { WarehouseReader } from '../../layers/core/ports/warehouse.ts';
import { countIn } from '../../layers/core/ports/warehouse.ts';
import { ExactTimes } from '../../layers/core/tables/exact-timestamps.ts';
import type { Table } from '../../layers/core/tables/table.ts';
import type { TableWriter } from '../../layers/core/tables/table-writer.ts';
import { columns, sameColumns } from '../../layers/sql/columns.ts';
import type { Sql } from '../../layers/sql/sql.ts';
import { names, sql, unionAll } from '../../layers/sql/sql.ts';
import { conversions } from './evolution.ts';
import type { UpsertSettings } from './settings.ts';
import {
  losers,
  newestRows,
  rankedBy,
  supersededRows,
  untouchedRows,
  withOutdated,
  withoutLosers,
} from './upsert-sql.ts';

/** What one query's rows are to become. */
export interface TableLoad {
  table: Table;
  /** With the table's columns, and `millrace_record`. */
  incoming: Sql;
  /** How many of them were staged. */
  total: number;
  /** The stored rows with the table's columns, if some had to be converted outside the warehouse. */
  retyped?: Sql;
}

/** How many of the newest rows of each key are written, and how many lose to a stored watermark. */
export interface Upserted {
  written: number;
  outdated?: number;
}

export async function upsertRows(
  warehouse: WarehouseReader,
  writer: TableWriter,
  load: TableLoad,
  upsert: UpsertSettings,
): Promise<Upserted> {
  const { table } = load;
  const { key } = upsert;
  const { before, stored, newest, winners, candidates } = await findWinners(warehouse, load, upsert);
  const narrowed = (rows: Sql) => sql`SELECT ${names(table.columns)} FROM (${rows}) AS part`;

  const counts = stored && (await countCandidates(warehouse, candidates));
  // First, because the table's own copy of a time may be rounded, and the winners could then not be found again.
  if (counts?.written !== 0) await exactTimesOf(warehouse, table, upsert)?.save(writer, winners);
  if (!stored || !counts) return { written: await fillNewTable(writer, load, newest) };

  const { written } = counts;
  if (!sameColumns(before ?? [], table.columns)) {
    const untouched = untouchedRows(stored, winners, key);
    const expected = written + (await countIn(warehouse, untouched));
    await writer.replace(table, [unionAll([untouched, winners].map(narrowed))], expected);
  } else if (written > 0) await writer.upsert(table, { rows: winners, key }, written);
  return counts;
}

/** The newest rows of each key, and a count of the others. */
interface Newest {
  rows: Sql;
  countLeftOut(): Promise<number>;
}

/** Athena sorts all rows in the one statement that it is given. DuckDB is much quicker if it finds the losers first. */
async function newestOf(
  warehouse: WarehouseReader,
  { table, incoming }: TableLoad,
  upsert: UpsertSettings,
): Promise<Newest> {
  if (warehouse.dialect.engine !== 'duckdb')
    return {
      rows: newestRows(incoming, upsert),
      countLeftOut: () => countIn(warehouse, supersededRows(incoming, upsert)),
    };
  const lost = await warehouse.materialized(losers(incoming, upsert), [
    ...table.columns.filter(({ name }) => rankedBy(upsert).includes(name)),
    ...columns({ millrace_record: 'bigint', millrace_rows: 'bigint' }),
  ]);
  const counting = sql`SELECT coalesce(sum(millrace_rows), 0) AS total FROM (${lost}) AS lost`;
  return {
    rows: withoutLosers(incoming, lost, upsert),
    countLeftOut: async () => Number((await warehouse.select(counting))[0]?.total),
  };
}

async function fillNewTable(writer: TableWriter, { table, total }: TableLoad, newest: Newest): Promise<number> {
  // They are counted beside the write, so that Athena need not be waited for twice.
  const leftOut = newest.countLeftOut();
  const writing = writer.replace(table, [newest.rows], { given: total, leftOut: () => leftOut });
  await settleAll([writing, leftOut]);
  return writing;
}

export async function countWinners(
  warehouse: WarehouseReader,
  load: TableLoad,
  upsert: UpsertSettings,
): Promise<Upserted> {
  return countCandidates(warehouse, (await findWinners(warehouse, load, upsert)).candidates);
}

async function countCandidates(warehouse: WarehouseReader, candidates: Sql): Promise<Upserted> {
  const [counts] = await warehouse.select(sql`
    SELECT count(*) FILTER (WHERE NOT millrace_is_outdated) AS written,
      count(*) FILTER (WHERE millrace_is_outdated) AS outdated
    FROM (${candidates}) AS candidates`);
  return { written: Number(counts?.written), outdated: Number(counts?.outdated) || undefined };
}

/** Finds the rows that are to be written, as the table stands now. The answer is the same once they have been. */
async function findWinners(warehouse: WarehouseReader, load: TableLoad, upsert: UpsertSettings) {
  const { table, incoming } = load;
  const { key, watermark } = upsert;
  const { before, stored, canLookUp } = await storedRows(warehouse, load);
  const newest = await newestOf(warehouse, load, upsert);
  const rivals = watermark && (await storedRivals(warehouse, load, upsert));
  if (!rivals) {
    const candidates = sql`SELECT false AS millrace_is_outdated FROM (${newest.rows}) AS newest`;
    return { before, stored, newest, winners: newest.rows, candidates };
  }

  const exact = await exactTimesOf(warehouse, table, upsert)?.restored(rivals, canLookUp ? incoming : undefined);
  const candidates = withOutdated(newest.rows, exact ?? rivals, key, watermark);
  return {
    before,
    stored,
    newest,
    candidates,
    winners: sql`SELECT * FROM (${candidates}) AS candidates WHERE NOT millrace_is_outdated`,
  };
}

/** The table's rows in the columns that it is to have. A key whose type changes cannot be looked up as it is stored. */
async function storedRows(warehouse: WarehouseReader, { table, retyped }: TableLoad) {
  const before = await warehouse.columnsOf(table);
  const canLookUp = sameColumns(before ?? [], table.columns);
  const own = before && sql`SELECT ${conversions(before, table.columns)} FROM ${warehouse.table(table)}`;
  return { before, canLookUp, stored: canLookUp ? own : (retyped ?? own) };
}

/** The key and the watermark of at least those stored rows whose keys come again. Nothing if there is no table. */
export async function storedRivals(warehouse: WarehouseReader, load: TableLoad, { key, watermark }: UpsertSettings) {
  const { table, incoming } = load;
  const { stored, canLookUp } = await storedRows(warehouse, load);
  const compared = { ...table, columns: table.columns.filter(({ name }) => name === watermark || key.includes(name)) };
  return canLookUp ? warehouse.rowsOfKeys(compared, key, incoming) : stored;
}

/** A watermark that is a timestamp decides by its microseconds. */
export function exactTimesOf(
  warehouse: WarehouseReader,
  table: Table,
  { key, watermark }: UpsertSettings,
): ExactTimes | undefined {
  const column = table.columns.find(({ name }) => name === watermark);
  return column?.type === 'timestamp' ? new ExactTimes(warehouse, table, key, column.name) : undefined;
}
