import type { UpsertKey } from '../../queries/query.ts';
import { join, name, type Sql, sameKey, sql } from '../../sql/index.ts';

/**
 * For each key, the rows with the greatest watermark, and among those the rows of the last record. A null watermark is
 * the oldest.
 */
export function newestRows(incoming: Sql, upsert: UpsertKey): Sql {
  return sql`SELECT * FROM (${ranked(incoming, upsert)}) AS ranked WHERE millrace_rank = 1`;
}

/** The rows that `newestRows` leaves out. */
export function supersededRows(incoming: Sql, upsert: UpsertKey): Sql {
  return sql`SELECT * FROM (${ranked(incoming, upsert)}) AS ranked WHERE millrace_rank > 1`;
}

/** The columns that decide which of a key's rows are the newest. */
export function rankedBy({ key, watermark }: UpsertKey): string[] {
  return [...new Set([...key, ...(watermark ? [watermark] : []), 'millrace_record'])];
}

/**
 * The rows that `newestRows` leaves out, as the different values of `rankedBy`, each with its number of rows. Only the
 * keys that have several such values are sorted, and only in those columns.
 */
export function losers(incoming: Sql, upsert: UpsertKey): Sql {
  const deciding = join(rankedBy(upsert).map((column) => name(column)));
  const key = join(upsert.key.map((column) => name(column)));
  const contested = sql`
    SELECT entries.*
    FROM entries
    JOIN (SELECT ${key} FROM entries GROUP BY ${key} HAVING count(*) > 1) AS repeated
      ON ${sameKey(upsert.key, 'entries', 'repeated')}`;
  return sql`
    WITH entries AS (
      SELECT ${deciding}, count(*) AS millrace_rows
      FROM (${incoming}) AS incoming
      GROUP BY ${deciding}
    )
    ${supersededRows(contested, upsert)}`;
}

/** The newest rows of each key, given the `losers`. */
export function withoutLosers(incoming: Sql, lost: Sql, upsert: UpsertKey): Sql {
  const same = rankedBy(upsert).map(
    (column) => sql`${name('lost', column)} IS NOT DISTINCT FROM ${name('incoming', column)}`,
  );
  return sql`SELECT * FROM (${incoming}) AS incoming ANTI JOIN (${lost}) AS lost ON ${join(same, sql` AND `)}`;
}

function ranked(incoming: Sql, { key, watermark }: UpsertKey): Sql {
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

/** The rows, with the `millrace_order` of their text watermarks. */
export function withRanks(rows: Sql, ranks: Sql, watermark: string): Sql {
  return sql`
    SELECT unranked.*, millrace_order
    FROM (${rows}) AS unranked LEFT JOIN ${ranks} AS ranks ON millrace_mark = ${name('unranked', watermark)}`;
}
