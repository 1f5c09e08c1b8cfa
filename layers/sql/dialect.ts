import type { ColumnType, ScalarType } from './columns.ts';

/** All that differs between the SQL of DuckDB and of Athena. */
export interface Dialect {
  engine: 'duckdb' | 'athena';
  name(identifier: string): string;
  text(value: string): string;
  type(type: ColumnType): string;
  /** The array of `body` for each element, which `body` knows as `item`. */
  transform(array: string, item: string, body: string): string;
  /** The timestamp that is so many microseconds after the start of 1970. */
  fromMicros(micros: string): string;
  toMicros(timestamp: string): string;
  /** The text that a JSON string stands for. */
  fromJsonString(json: string): string;
}

interface TypeSyntax {
  scalars: Partial<Record<ScalarType, string>>;
  array(element: string): string;
  map(key: string, value: string): string;
  struct(fields: [name: string, type: string][]): string;
}

function typeIn(syntax: TypeSyntax, type: ColumnType): string {
  if (typeof type === 'string') return syntax.scalars[type] ?? type;
  if (type.kind === 'array') return syntax.array(typeIn(syntax, type.element));
  if (type.kind === 'map') return syntax.map(typeIn(syntax, type.key), typeIn(syntax, type.value));
  return syntax.struct(type.fields.map((field) => [field.name, typeIn(syntax, field.type)]));
}

const quote = (value: string, mark: string) => mark + value.replaceAll(mark, () => mark + mark) + mark;

const duckdbTypes: TypeSyntax = {
  scalars: { text: 'varchar', int: 'integer', float: 'real', binary: 'varbinary' },
  array: (element) => `${element}[]`,
  map: (key, value) => `map(${key}, ${value})`,
  struct: (fields) => `row(${fields.map(([name, type]) => `${quote(name, '"')} ${type}`).join(', ')})`,
};

const athenaTypes: TypeSyntax = {
  ...duckdbTypes,
  scalars: { ...duckdbTypes.scalars, timestamp: 'timestamp(6)' },
  array: (element) => `array(${element})`,
};

const hiveTypes = (fieldName: (name: string) => string): TypeSyntax => ({
  scalars: { text: 'string' },
  array: (element) => `array<${element}>`,
  map: (key, value) => `map<${key},${value}>`,
  struct: (fields) => `struct<${fields.map(([name, type]) => `${fieldName(name)}:${type}`)}>`,
});

export const duckdbDialect: Dialect = {
  engine: 'duckdb',
  name: (identifier) => quote(identifier, '"'),
  // A NUL would end the statement on its way into the engine.
  text: (value) =>
    value.includes('\0') ? `(${quote(value, "'").replaceAll('\0', "' || chr(0) || '")})` : quote(value, "'"),
  type: (type) => typeIn(duckdbTypes, type),
  transform: (array, item, body) => `list_transform(${array}, lambda ${item}: ${body})`,
  fromMicros: (micros) => `make_timestamp(${micros})`,
  toMicros: (timestamp) => `epoch_us(${timestamp})`,
  fromJsonString: (json) => `json_extract_string(${json}, '$')`,
};

/** Athena's queries and DML, which are Trino's. */
export const athenaDialect: Dialect = {
  ...duckdbDialect,
  engine: 'athena',
  type: (type) => typeIn(athenaTypes, type),
  transform: (array, item, body) => `transform(${array}, ${item} -> ${body})`,
  fromMicros: (micros) =>
    `CAST(from_unixtime_nanos(CAST(${micros} AS decimal(19,0)) * 1000) AT TIME ZONE 'UTC' AS timestamp(6))`,
  fromJsonString: (json) => `json_extract_scalar(${json}, '$')`,
  // date_diff counts nothing finer than milliseconds.
  toMicros: (timestamp) =>
    `(date_diff('second', TIMESTAMP '1970-01-01 00:00:00', date_trunc('second', ${timestamp})) * 1000000 + ` +
    `CAST(substr(CAST(CAST(${timestamp} AS timestamp(6)) AS varchar), -6) AS bigint))`,
};

/** A type in the Glue catalog, which quotes nothing. */
export const glueType = (type: ColumnType) => typeIn(hiveTypes(String), type);

const fieldInDdl = (name: string) => (/^\w+$/.test(name) ? name : quote(name, '`'));

/** Athena's DDL, which is Hive's. It takes no backticks round a struct's fields, and so no odd names there. */
export const hiveDialect: Dialect = {
  ...athenaDialect,
  name: (identifier) => quote(identifier, '`'),
  text: (value) => `'${value.replace(/['\\]/g, '\\$&')}'`,
  type: (type) => typeIn(hiveTypes(fieldInDdl), type),
};
