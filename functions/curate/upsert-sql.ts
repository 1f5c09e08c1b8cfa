import { sameKey } from '../../layers/sql/rows.ts';
import type { Sql } from '../../layers/sql/sql.ts';
import { join, name, sql } from '../../layers/sql/sql.ts';
import type { UpsertSettings } from './settings.ts';

/**
 * For each key, the rows with the greatest watermark, and among those the rows of the last record. A null watermark is
 * the oldest.
 */
export function newestRows(incoming: Sql, upsert: UpsertSettings): Sql {
  return sql`SELECT * FROM (${ranked(incoming, upsert)}) AS ranked WHERE millrace_rank = 1`;
}

/** The rows that `newestRows` leaves out. */
export function supersededRows(incoming: Sql, upsert: UpsertSettings): Sql {
  return sql`SELECT * FROM (${ranked(incoming, upsert)}) AS ranked WHERE millrace_rank > 1`;
}

/** The rows of the keys that more than one record has. */
export function rowsOfRepeatedKeys(incoming: Sql, key: string[]): Sql {
  const keyColumns = join(key.map((column) => name(column)));
  return sql`
    SELECT incoming.*
    FROM (${incoming}) AS incoming
    JOIN (
      SELECT ${keyColumns}
      FROM (${incoming}) AS incoming
      GROUP BY ${keyColumns}
      HAVING min(millrace_record) < max(millrace_record)
    ) AS repeated ON ${sameKey(key, 'incoming', 'repeated')}`;
}

function ranked(incoming: Sql, { key, watermark }: UpsertSettings): Sql {
  const keyColumns = join(key.map((column) => name(column)));
  const order = [...(watermark ? [sql`${name(watermark)} DESC NULLS LAST`] : []), sql`millrace_record DESC`];
  return sql`
    SELECT *, rank() OVER (PARTITION BY ${keyColumns} ORDER BY ${join(order)}) AS millrace_rank
    FROM (${incoming}) AS incoming`;
}

/** The rows, with `millrace_is_outdated` for those whose key is stored with a greater watermark. */
export function withOutdated(rows: Sql, stored: Sql, key: string[], watermark: string): Sql {
  const keyColumns = join(key.map((column) => name(column)));
  return sql`
    SELECT incoming.*,
      millrace_latest IS NOT NULL AND NOT coalesce(${name('incoming', watermark)} >= millrace_latest, false)
        AS millrace_is_outdated
    FROM (${rows}) AS incoming
    LEFT JOIN (
      SELECT ${keyColumns}, max(${name(watermark)}) AS millrace_latest
      FROM (${stored}) AS stored
      GROUP BY ${keyColumns}
    ) AS stored ON ${sameKey(key, 'incoming', 'stored')}`;
}

/** The stored rows whose key no winner has. */
export function untouchedRows(stored: Sql, winners: Sql, key: string[]): Sql {
  return sql`
    SELECT *
    FROM (${stored}) AS stored
    WHERE NOT EXISTS (SELECT 1 FROM (${winners}) AS winners WHERE ${sameKey(key, 'winners', 'stored')})`;
}
