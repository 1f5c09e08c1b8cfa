import { type Column, fromMicros, type Sql, withScalars } from '../../sql/index.ts';
import { toMicros } from '../../sql/sql.ts';

/*
 * Athena keeps only the milliseconds of a timestamp when it reads a staged file, and may do so when it compacts a
 * table. It cannot UNLOAD finer ones. This file holds all that keeps their microseconds:
 *
 * - In a file, a timestamp is text: `asStored`. The platform applies that to every staged and exported file.
 * - In a table that only Millrace reads, it is a number: `exactColumn`.
 * - In a table that users read, it stays a timestamp, and a side table has each key's exact value: `ExactTimes`.
 */

/** The columns as a Parquet file holds them. */
export function asStored(columns: Column[]): Column[] {
  return columns.map(({ name, type }) => ({
    name,
    type: withScalars(type, (scalar) => (scalar === 'timestamp' ? 'text' : scalar)),
  }));
}

/** A timestamp column as a number of microseconds. Any other stays as it is. */
export function exactColumn({ name, type }: Column): Column {
  return type === 'timestamp' ? { name: `${name}__micros`, type: 'bigint' } : { name, type };
}

/** A column's value as its `exactColumn` holds it. */
export const toExact = ({ type }: Column, value: Sql) => (type === 'timestamp' ? toMicros(value) : value);

/** A column's value, from its `exactColumn`. */
export const fromExact = ({ type }: Column, value: Sql) => (type === 'timestamp' ? fromMicros(value) : value);
