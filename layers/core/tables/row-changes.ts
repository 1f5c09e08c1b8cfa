import type { Column } from '../../sql/index.ts';
import {
  aliased,
  cast,
  join,
  name,
  names,
  noRows,
  type Sql,
  sameColumns,
  sameKey,
  sql,
  timestamp,
  typeName,
} from '../../sql/index.ts';
import { countIn, type WarehouseReader } from '../ports/warehouse.ts';
import type { RowChange } from '../records/stats.ts';
import type { Run } from '../workflow/run.ts';
import { fullName, type Table } from './table.ts';

/* What a dry run says would happen to a table's rows. */

/** The rows that a write would leave. With `touched`, they replace only the stored rows of the keys in that query. */
export interface PlannedRows {
  rows: Sql;
  /** Without one, a row that differs counts as one deleted and one inserted. */
  key?: string[];
  touched?: Sql;
  /** The columns by which stored rows are `touched`, if that is not all of the key. */
  touchedBy?: string[];
}

export function noteRowChange({ stats }: Run, table: Table, counts: Partial<Omit<RowChange, 'table'>>): void {
  stats.rowChanges = [
    ...(stats.rowChanges ?? []),
    { table: fullName(table), inserted: 0, updated: 0, deleted: 0, ...counts },
  ];
}

/** Notes how the planned rows, which have the table's columns, differ from the stored ones. */
export async function compareRows(run: Run, table: Table, planned: PlannedRows, stored?: Sql): Promise<void> {
  const { warehouse } = run;
  const { rows, key, touched, touchedBy = key ?? [] } = planned;
  const all = stored ?? (await storedIn(warehouse, table));
  const before = touched
    ? sql`SELECT * FROM (${all}) AS stored
        WHERE EXISTS (SELECT 1 FROM (${touched}) AS touched WHERE ${sameKey(touchedBy, 'touched', 'stored')})`
    : all;
  const compared = names(await withoutClockColumns(run, table.columns, rows, key));
  const onlyIn = (these: Sql, those: Sql) => sql`
    SELECT ${compared} FROM (${these}) AS these EXCEPT ALL SELECT ${compared} FROM (${those})
      AS those`;
  const [gained, lost] = [onlyIn(rows, before), onlyIn(before, rows)];
  const keysOf = (these: Sql) => sql`SELECT ${join(key?.map((column) => name(column)) ?? [])} FROM (${these}) AS these`;
  const [inserted, deleted, updated] = await Promise.all([
    countIn(warehouse, gained),
    countIn(warehouse, lost),
    key ? countIn(warehouse, sql`${keysOf(gained)} INTERSECT ALL ${keysOf(lost)}`) : 0,
  ]);
  noteRowChange(run, table, { inserted: inserted - updated, updated, deleted: deleted - updated });
}

/** A column that holds the run's start in every row, as `current_timestamp` gives it, would make all rows differ. */
async function withoutClockColumns({ warehouse, startedAt }: Run, all: Column[], rows: Sql, key: string[] = []) {
  const times = all.filter((column) => column.type === 'timestamp' && !key.includes(column.name));
  if (times.length === 0) return all;
  const others = times.map((column, n): [string, Sql] => [
    `others_${n}`,
    sql`count(*) FILTER (WHERE ${name(column.name)} IS DISTINCT FROM ${timestamp(startedAt)})`,
  ]);
  const [found] = await warehouse.select(sql`SELECT ${aliased(others)} FROM (${rows}) AS planned`);
  const clocks = times.filter((_, n) => Number(found?.[`others_${n}`]) === 0);
  return clocks.length < all.length ? all.filter((column) => !clocks.includes(column)) : all;
}

/** The stored rows in the columns that the table is to have. A value is null there if it does not convert. */
async function storedIn(warehouse: WarehouseReader, table: Table): Promise<Sql> {
  const own = await warehouse.columnsOf(table);
  if (!own) return sql`SELECT * FROM ${noRows(table.columns)} AS nothing`;
  const values = table.columns.map((column): [string, Sql] => {
    const stored = own.find((each) => each.name === column.name);
    if (stored && sameColumns([stored], [column])) return [column.name, name(column.name)];
    const converts = typeof stored?.type === 'string' && typeof column.type === 'string';
    return [
      column.name,
      converts
        ? sql`TRY_CAST(${cast(name(column.name), 'text')} AS ${typeName(column.type)})`
        : cast(null, column.type),
    ];
  });
  return sql`SELECT ${aliased(values)} FROM ${warehouse.table(table)}`;
}
