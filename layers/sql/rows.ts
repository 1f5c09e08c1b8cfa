import type { Column } from './columns.ts';
import { aliased, cast, join, name, type Sql, sql } from './sql.ts';

/** A select list of the columns by name, each in its type. */
export function casted(columns: Column[]): Sql {
  return aliased(columns.map((column) => [column.name, cast(name(column.name), column.type)]));
}

/** The columns of a query by name, in the given order and types. */
export function conformed(query: Sql, columns: Column[]): Sql {
  return sql`SELECT ${casted(columns)} FROM (${query}) AS source`;
}

/** An empty relation with these columns, in brackets. */
export function noRows(columns: Column[]): Sql {
  return sql`(SELECT ${aliased(columns.map((column) => [column.name, cast(null, column.type)]))} WHERE false)`;
}

/** One row, with the number of the query's rows as `total`. */
export function countRows(query: Sql): Sql {
  return sql`SELECT count(*) AS total FROM (${query}) AS counted`;
}

/** Whether two rows have the same key. A null equals nothing. */
export function sameKey(key: string[], left: string, right: string): Sql {
  return join(
    key.map((column) => sql`${name(left, column)} = ${name(right, column)}`),
    sql` AND `,
  );
}
