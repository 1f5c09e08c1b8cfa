import { awaitAll } from '../../base/concurrency.ts';
import { countIn, type WarehouseReader } from '../../core/ports/warehouse.ts';
import { conversions } from '../../core/tables/evolution.ts';
import { compareRows } from '../../core/tables/row-changes.ts';
import type { Table } from '../../core/tables/table.ts';
import type { TableWriter } from '../../core/tables/table-writer.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { UpsertKey } from '../../queries/query.ts';
import { cast, columns, join, name, names, type Sql, sameColumns, sql, typeName, unionAll } from '../../sql/index.ts';
import { ExactTimes } from './exact-times.ts';
import { KeyNotes } from './key-notes.ts';
import { emptiedKeysTable, loadOrderTable, positionOfRow } from './side-tables.ts';
import {
  losers,
  newestRows,
  rankedBy,
  supersededRows,
  untouchedRows,
  withOutdated,
  withoutLosers,
  withRanks,
} from './upsert-sql.ts';

/** What one query's rows are to become. */
export interface TableLoad {
  table: Table;
  upsert: UpsertKey;
  /** With the table's columns, `millrace_record`, and `millrace_is_marker`: see `emptied-keys.ts`. */
  incoming: Sql;
  /** How many rows were staged, not counting markers. */
  total: number;
  hasMarkers: boolean;
  /** The stored rows with the table's columns, if some had to be converted outside the warehouse. */
  retyped?: Sql;
  /** See `rankTextWatermarks`. */
  ranks?: Sql;
}

/** How many of the newest rows of each key are written, and how many lose to a stored watermark. */
export interface Upserted {
  written: number;
  outdated?: number;
  /** How many keys are left without rows. */
  emptied?: number;
}

export async function upsertRows({ warehouse, id }: Run, writer: TableWriter, load: TableLoad): Promise<Upserted> {
  const { table, upsert } = load;
  const { key, watermark } = upsert;
  if (!load.retyped) await writer.tryAddingColumns(table);
  const { before, stored, newest, winners, candidates } = await findWinners(warehouse, load);
  const rows = sql`SELECT * FROM (${winners}) AS winners WHERE NOT millrace_is_marker`;
  const markers = sql`SELECT * FROM (${winners}) AS winners WHERE millrace_is_marker`;
  const counts = stored || load.hasMarkers ? await countCandidates(warehouse, candidates) : undefined;
  if (counts?.written === 0 && !counts.emptied && sameColumns(before ?? [], table.columns)) return counts;

  // First, because the table's own copy of a time may be rounded, and the winners could then not be found again.
  if (counts?.written !== 0) await exactTimesOf(warehouse, table, upsert)?.save(writer, rows);
  if (!watermark) await new KeyNotes(warehouse, loadOrderTable(table), key).save(writer, winners, positionOfRow(id));
  else if (counts?.emptied)
    await emptiedKeysOf(warehouse, table, key).save(writer, markers, cast(name(watermark), 'text'));

  if (!counts) return { written: await fillNewTable(writer, load, newest) };
  const { written } = counts;
  if (!stored) await writer.replace(table, [rows], written);
  else if (sameColumns(before ?? [], table.columns)) {
    const keys = { ...table, columns: table.columns.filter((column) => key.includes(column.name)) };
    const deleted = counts.emptied && (await countIn(warehouse, await warehouse.rowsOfKeys(keys, key, markers)));
    await writer.upsert(table, { rows, key, replaced: counts.emptied ? winners : undefined, deleted }, written);
  } else {
    const untouched = untouchedRows(stored, winners, key);
    const narrowed = (part: Sql) => sql`SELECT ${names(table.columns)} FROM (${part}) AS part`;
    await writer.replace(
      table,
      [unionAll([untouched, rows].map(narrowed))],
      written + (await countIn(warehouse, untouched)),
    );
  }
  return counts;
}

/** The newest rows of each key, and a count of the others. */
interface Newest {
  rows: Sql;
  countLeftOut(): Promise<number>;
}

/** Athena sorts all rows in the one statement that it is given. DuckDB is much quicker if it finds the losers first. */
async function newestOf(warehouse: WarehouseReader, table: Table, incoming: Sql, upsert: UpsertKey): Promise<Newest> {
  if (!warehouse.capabilities.runsDuckdbSql)
    return {
      rows: newestRows(incoming, upsert),
      countLeftOut: () => countIn(warehouse, supersededRows(incoming, upsert)),
    };

  const candidates = [...table.columns, ...columns({ millrace_order: 'bigint', millrace_record: 'bigint' })];
  const lost = await warehouse.materialized(losers(incoming, upsert), [
    ...candidates.filter(({ name }) => rankedBy(upsert).includes(name)),
    ...columns({ millrace_rows: 'bigint' }),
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
  await awaitAll([writing, leftOut]);
  return writing;
}

export async function previewRows(run: Run, load: TableLoad): Promise<Upserted> {
  const { stored, winners, candidates } = await findWinners(run.warehouse, load);
  const rows = sql`SELECT * FROM (${winners}) AS winners WHERE NOT millrace_is_marker`;
  await compareRows(run, load.table, { rows, key: load.upsert.key, touched: winners }, stored);
  return countCandidates(run.warehouse, candidates);
}

async function countCandidates(warehouse: WarehouseReader, candidates: Sql): Promise<Upserted> {
  const [counts] = await warehouse.select(sql`
    SELECT count(*) FILTER (WHERE NOT millrace_is_outdated AND NOT millrace_is_marker) AS written,
      count(*) FILTER (WHERE millrace_is_outdated AND NOT millrace_is_marker) AS outdated,
      count(*) FILTER (WHERE NOT millrace_is_outdated AND millrace_is_marker) AS emptied
    FROM (${candidates}) AS candidates`);
  return {
    written: Number(counts?.written),
    outdated: Number(counts?.outdated) || undefined,
    emptied: Number(counts?.emptied),
  };
}

/** Finds the rows that are to be written, as the table stands now. The answer is the same once they have been. */
async function findWinners(warehouse: WarehouseReader, load: TableLoad) {
  const { table, ranks, upsert: given } = load;
  const { key } = given;
  const ranked = (rows: Sql) => (ranks && given.watermark ? withRanks(rows, ranks, given.watermark) : rows);
  const watermark = ranks ? 'millrace_order' : given.watermark;
  const { before, stored } = await storedRows(warehouse, load);
  const newest = await newestOf(warehouse, table, ranked(load.incoming), { key, watermark });
  const marks = await storedWatermarks(warehouse, load);
  if (!marks || !watermark) {
    const candidates = sql`SELECT millrace_is_marker, false AS millrace_is_outdated FROM (${newest.rows}) AS newest`;
    return { before, stored, newest, winners: newest.rows, candidates };
  }
  const candidates = withOutdated(newest.rows, ranked(marks), key, watermark);
  const winners = sql`SELECT * FROM (${candidates}) AS candidates WHERE NOT millrace_is_outdated`;
  return { before, stored, newest, candidates, winners };
}

/** The table's rows in the columns that it is to have. A key whose type changes cannot be looked up as it is stored. */
export async function storedRows(warehouse: WarehouseReader, { table, retyped }: TableLoad) {
  const before = await warehouse.columnsOf(table);
  const canLookUp = sameColumns(before ?? [], table.columns);
  const own = before && sql`SELECT ${conversions(before, table.columns)} FROM ${warehouse.table(table)}`;
  return { before, canLookUp, stored: canLookUp ? own : (retyped ?? own) };
}

/**
 * The key and the exact watermark of at least those stored rows and emptied keys that come again. Nothing if there is
 * no table or no watermark.
 */
export async function storedWatermarks(warehouse: WarehouseReader, load: TableLoad): Promise<Sql | undefined> {
  const { table, incoming, upsert } = load;
  const { key, watermark } = upsert;
  const mark = table.columns.find(({ name }) => name === watermark);
  const { stored, canLookUp } = await storedRows(warehouse, load);
  if (!mark || !stored) return undefined;

  const compared = {
    ...table,
    columns: table.columns.filter((column) => column === mark || key.includes(column.name)),
  };
  const rows = canLookUp ? await warehouse.rowsOfKeys(compared, key, incoming) : stored;
  const exact =
    (await exactTimesOf(warehouse, table, upsert)?.restored(rows, canLookUp ? incoming : undefined)) ?? rows;
  const emptied = emptiedKeysOf(warehouse, table, key);
  if (!(await emptied.exists())) return exact;
  const noted = compared.columns.map((column) =>
    column === mark ? sql`TRY_CAST(millrace_note AS ${typeName(mark.type)})` : name(column.name),
  );
  return sql`
    SELECT ${names(compared.columns)} FROM (${exact}) AS stored
    UNION ALL
    SELECT ${join(noted)} FROM (${await emptied.addTo(incoming, incoming)}) AS noted WHERE millrace_note IS NOT NULL`;
}

const emptiedKeysOf = (warehouse: WarehouseReader, table: Table, key: string[]) =>
  new KeyNotes(warehouse, emptiedKeysTable(table), key);

/** A watermark that is a timestamp decides by its microseconds. */
export function exactTimesOf(
  warehouse: WarehouseReader,
  table: Table,
  { key, watermark }: UpsertKey,
): ExactTimes | undefined {
  const column = table.columns.find(({ name }) => name === watermark);
  return column?.type === 'timestamp' ? new ExactTimes(warehouse, table, key, column.name) : undefined;
}
