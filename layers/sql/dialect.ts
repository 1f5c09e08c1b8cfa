import type { ColumnType } from './columns.ts';

/** All that differs between the SQL of DuckDB and of Athena. */
export interface Dialect {
  name(identifier: string): string;
  text(value: string): string;
  type(type: ColumnType): string;
}

const quote = (value: string, mark: string) => mark + value.replaceAll(mark, () => mark + mark) + mark;

export const duckdbDialect: Dialect = {
  name: (identifier) => quote(identifier, '"'),
  // A NUL would end the statement on its way into the engine.
  text: (value) =>
    value.includes('\0') ? `(${quote(value, "'").replaceAll('\0', "' || chr(0) || '")})` : quote(value, "'"),
  type: (type) => (type === 'text' ? 'varchar' : type === 'int' ? 'integer' : type),
};

/** Athena's queries and DML, which are Trino's. */
export const athenaDialect: Dialect = {
  ...duckdbDialect,
  type: (type) => (type === 'timestamp' ? 'timestamp(6)' : duckdbDialect.type(type)),
};

/** Athena's DDL and the Glue catalog, which are Hive's. */
export const hiveDialect: Dialect = {
  name: (identifier) => quote(identifier, '`'),
  text: (value) => `'${value.replace(/['\\]/g, '\\$&')}'`,
  type: (type) => (type === 'text' ? 'string' : type),
};
