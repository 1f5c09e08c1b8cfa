import { isDeepStrictEqual } from 'node:util';
import { PermanentError } from '../../base/errors.ts';
import { aliased, type Column, cast, glueType, names, noRows, type Sql, sameColumns, sql } from '../../sql/index.ts';
import { hasRows, type Warehouse, type WarehouseReader } from '../ports/warehouse.ts';
import { fullName, type Table } from './table.ts';

/**
 * The columns that a table must have to take rows of the declared ones: those that it has, and then the new ones. A
 * stored column is never dropped, and one whose type differs is refused.
 */
function fittedColumns(table: Table, stored: Column[]): Column[] {
  for (const { name, type } of table.columns) {
    const old = stored.find((column) => column.name === name);
    if (!old || isDeepStrictEqual(old.type, type)) continue;
    throw new PermanentError(
      `${fullName(table)}.${name} is stored as ${glueType(old.type)}, so rows that have it as ${glueType(type)} ` +
        'cannot be added. Keep its type, or give the new column another name.',
    );
  }
  return [...stored, ...table.columns.filter(({ name }) => !stored.some((column) => column.name === name))];
}

/** Rows that have the `given` columns, with null in the others that are `wanted`. */
export function padded(rows: Sql, given: Column[], wanted: Column[]): Sql {
  const lacking = wanted.filter(({ name }) => !given.some((column) => column.name === name));
  if (lacking.length === 0) return rows;
  const nulls = aliased(lacking.map(({ name, type }) => [name, cast(null, type)]));
  return sql`SELECT ${names(given)}, ${nulls} FROM (${rows}) AS given`;
}

/**
 * A table's rows with all its declared columns, before a commit has made it or added them. `read` may choose among the
 * rows, and is given the table as it is stored.
 */
export async function declaredRows(
  warehouse: WarehouseReader,
  table: Table,
  read = async (stored: Table) => sql`SELECT * FROM ${warehouse.table(stored)}`,
): Promise<Sql> {
  const columns = await warehouse.columnsOf(table);
  if (!columns) return sql`SELECT * FROM ${noRows(table.columns)} AS nothing`;
  return padded(await read({ ...table, columns }), columns, table.columns);
}

/** The table as it would be once its declared columns were added. It changes nothing, and throws as that would. */
export async function withAddedColumns(warehouse: Warehouse, table: Table): Promise<Table> {
  const stored = await warehouse.columnsOf(table);
  if (!stored || sameColumns(stored, table.columns)) return table;
  // An empty table binds nobody. It may have been another job's.
  return (await hasRows(warehouse, table)) ? { ...table, columns: fittedColumns(table, stored) } : table;
}

/**
 * Gives the stored table the declared columns that it lacks, with null in the rows that it has. Undoing the run takes
 * the columns away again.
 */
export async function addColumns(warehouse: Warehouse, table: Table): Promise<Table> {
  const stored = await warehouse.columnsOf(table);
  if (stored && sameColumns(stored, table.columns)) return table;
  const fitted = await withAddedColumns(warehouse, table);
  if (stored && sameColumns(stored, fitted.columns)) return fitted;
  if (fitted !== table && (await warehouse.addColumnsInPlace(fitted))) return fitted;
  const rows =
    stored && fitted !== table
      ? padded(sql`SELECT * FROM ${warehouse.table(table)}`, stored, fitted.columns)
      : sql`SELECT * FROM ${noRows(table.columns)} AS nothing`;
  await warehouse.replace(fitted, rows);
  return fitted;
}
