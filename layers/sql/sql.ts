import type { Column, ColumnType } from './columns.ts';
import type { Dialect } from './dialect.ts';

/** A piece of SQL that can be written in any dialect. */
export interface Sql {
  render(dialect: Dialect): string;
}

type Value = Sql | string | number | bigint | boolean | null;

/** Builds SQL. Whatever is interpolated and is not itself `Sql` becomes a literal, so text cannot turn into code. */
export function sql(strings: TemplateStringsArray, ...values: Value[]): Sql {
  return { render: (dialect) => String.raw({ raw: strings }, ...values.map((value) => render(value, dialect))) };
}

function render(value: Value, dialect: Dialect): string {
  if (value === null) return 'NULL';
  if (typeof value === 'object') return value.render(dialect);
  if (typeof value === 'string') return dialect.text(value);
  // Athena reads 1.5 as a double and DuckDB as a decimal.
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return `CAST('${value}' AS double)`;
  return typeof value !== 'boolean' && value < 0 ? `(${value})` : String(value);
}

/** An identifier; several parts make a qualified name. */
export function name(...parts: string[]): Sql {
  return { render: (dialect) => parts.map(dialect.name).join('.') };
}

export function join(values: Value[], separator: Sql = sql`, `): Sql {
  return { render: (dialect) => values.map((value) => render(value, dialect)).join(separator.render(dialect)) };
}

export function typeName(type: ColumnType): Sql {
  return { render: (dialect) => dialect.type(type) };
}

export function cast(value: Value, type: ColumnType): Sql {
  return sql`CAST(${value} AS ${typeName(type)})`;
}

/** `depth` keeps the variables of nested transforms apart. */
export function transform(array: Sql, depth: number, body: (item: Sql) => Sql): Sql {
  const item = `item_${depth}`;
  return { render: (dialect) => dialect.transform(array.render(dialect), item, body(verbatim(item)).render(dialect)) };
}

export function timestamp(iso: string): Sql {
  return cast(iso.replace('T', ' ').replace('Z', ''), 'timestamp');
}

export function fromMicros(micros: Sql): Sql {
  return { render: (dialect) => dialect.fromMicros(micros.render(dialect)) };
}

export function toMicros(time: Sql): Sql {
  return { render: (dialect) => dialect.toMicros(time.render(dialect)) };
}

export function fromJsonString(json: Sql): Sql {
  return { render: (dialect) => dialect.fromJsonString(json.render(dialect)) };
}

export function names(columns: Column[]): Sql {
  return join(columns.map((column) => name(column.name)));
}

/** The column list of a CREATE TABLE. */
export function definitions(columns: Column[]): Sql {
  return join(columns.map((column) => sql`${name(column.name)} ${typeName(column.type)}`));
}

/** A select list of `expression AS name`. */
export function aliased(entries: [string, Value][]): Sql {
  return join(entries.map(([alias, value]) => sql`${value} AS ${name(alias)}`));
}

/** The value of the first case whose condition holds, or NULL. */
export function firstOf(cases: { when: Sql; value: Value }[]): Sql {
  if (cases.length === 0) return sql`NULL`;
  const branches = cases.map(({ when, value }) => sql`WHEN ${when} THEN ${value}`);
  return sql`CASE ${join(branches, sql` `)} END`;
}

export function unionAll(queries: Sql[]): Sql {
  return join(queries, sql` UNION ALL `);
}

/** Text that is SQL already, such as a query that a user typed. */
export function verbatim(text: string): Sql {
  return { render: () => text };
}
