import type { Table } from '../../layers/core/ports/warehouse.ts';
import type { Column } from '../../layers/sql/columns.ts';
import { sameKey } from '../../layers/sql/rows.ts';
import { aliased, cast, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import type { Upsert } from './settings.ts';

/** Per key, the rows with the greatest watermark, and among those the rows of the last record. A null watermark is the oldest. */
export function newestRows(incoming: Sql, { key, watermark }: Upsert): Sql {
  const order = [...(watermark ? [sql`${name(watermark)} DESC NULLS LAST`] : []), sql`millrace_record DESC`];
  return sql`
    SELECT * FROM (
      SELECT *, rank() OVER (PARTITION BY ${join(key.map((column) => name(column)))} ORDER BY ${join(order)}) AS millrace_rank
      FROM (${incoming}) AS incoming
    ) AS ranked WHERE millrace_rank = 1`;
}

/** The rows whose key is not stored with a greater watermark. `exact` gives the exact watermarks, if they are kept. */
export function notOutdated(rows: Sql, stored: Sql, { key, watermark }: Upsert, exact?: Sql): Sql {
  if (!watermark) return rows;
  const [own, kept] = [name('incoming', watermark), name('stored', watermark)];
  const precise = cast(sql`precise.watermark`, 'timestamp');
  const latest = exact
    ? sql`CASE WHEN date_trunc('millisecond', ${precise}) = date_trunc('millisecond', ${kept}) THEN ${precise} ELSE ${kept} END`
    : kept;
  const keyAsText = key.map(
    (column, n) => sql`${name('precise', `key_${n}`)} = ${cast(name('stored', column), 'text')}`,
  );
  const keyColumns = join(key.map((column) => name('stored', column)));
  return sql`
    SELECT incoming.* FROM (${rows}) AS incoming
    LEFT JOIN (
      SELECT ${keyColumns}, max(${latest}) AS millrace_latest
      FROM (${stored}) AS stored ${exact ? sql`LEFT JOIN (${exact}) AS precise ON ${join(keyAsText, sql` AND `)}` : sql``}
      GROUP BY ${keyColumns}
    ) AS stored ON ${sameKey(key, 'incoming', 'stored')}
    WHERE millrace_latest IS NULL OR ${own} >= millrace_latest`;
}

export function untouchedRows(stored: Sql, winners: Sql, key: string[]): Sql {
  return sql`SELECT * FROM (${stored}) AS stored WHERE NOT EXISTS (SELECT 1 FROM (${winners}) AS winners WHERE ${sameKey(key, 'winners', 'stored')})`;
}

/** Athena's compaction may cut timestamps to milliseconds. So a watermark that is a timestamp is also kept as text, beside its table. */
export const watermarkTable = (table: Table): Table => ({ ...table, name: `${table.name}__watermarks`, columns: [] });

export function exactWatermarks(
  winners: Sql,
  { key, watermark = '' }: Upsert,
): { columns: Column[]; key: string[]; rows: Sql } {
  const text = cast(name(watermark), 'text');
  const texts: [string, Sql][] = [
    ...key.map((column, n): [string, Sql] => [`key_${n}`, cast(name(column), 'text')]),
    // Only one of the warehouses writes trailing zeros.
    ['watermark', sql`CASE WHEN ${text} LIKE '%.%' THEN rtrim(rtrim(${text}, '0'), '.') ELSE ${text} END`],
  ];
  return {
    columns: texts.map(([column]) => ({ name: column, type: 'text' })),
    key: key.map((_, n) => `key_${n}`),
    rows: sql`SELECT DISTINCT ${aliased(texts)} FROM (${winners}) AS winners`,
  };
}
