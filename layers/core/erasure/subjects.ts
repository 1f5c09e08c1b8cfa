import { LateConfigurationError } from '../../base/errors.ts';
import { type Column, cast, glueType, type Sql } from '../../sql/index.ts';

/** By a table's full name: the column that holds a subject's id. Both are in lower case. */
export type Listed = Record<string, string>;

/** By kind of subject, such as `customer`: the tables from which one is erased. */
export type Subjects = Record<string, Listed>;

export const listedColumnOf = (listed: Listed, table: string) =>
  Object.hasOwn(listed, table) ? listed[table] : undefined;

/** Both warehouses write a value of these types as the same text, and there is only one way to write it. */
const ID_TYPES = /^(text|int|bigint|decimal\(\d+,0\))$/;

/** The position of a listed column among a table's. Throws if it is missing, or cannot hold an id. */
export function findIdColumn(table: string, columns: Column[], wanted: string): number {
  const position = columns.findIndex(({ name }) => name.toLowerCase() === wanted);
  const type = columns[position]?.type;
  if (typeof type === 'string' && ID_TYPES.test(type)) return position;
  const fault = type
    ? `it is a ${glueType(type)}. An id must be text or a whole number`
    : `the table has no such column. It has ${columns.map(({ name }) => name).join(', ')}`;
  throw new LateConfigurationError(`The setting subjects lists ${table}.${wanted}, but ${fault}.`);
}

/** Ids are compared as text. */
export const asId = (value: Sql) => cast(value, 'text');
