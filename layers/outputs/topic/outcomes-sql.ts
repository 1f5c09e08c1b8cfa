import { withCommas } from '../../base/plurals.ts';
import { join, name, type Sql, sql } from '../../sql/index.ts';
import type { Entity } from './entity.ts';

/* What becomes of one bucket's entities, for DuckDB. */

/**
 * Leaves unsent what consumers have already, and adds the keys that are gone. A rejected record's key is not gone. If
 * we don't know whether an entity was delivered, it is resent in full.
 */
export function compared<Settings>(
  entity: Entity<Settings>,
  settings: Settings,
  rows: Sql,
  known: Sql,
  sendsDeletes: boolean,
): Sql {
  const key = name(entity.key);
  const whole = (side: string) => sql`struct_pack(${join(entity.columns.map((column) => name(side, column.name)))})`;
  return sql`
    WITH today AS MATERIALIZED (${rows}),
    gone AS (
      FROM ${known} ANTI JOIN today USING (${key}) WHERE ${sendsDeletes}
    ),
    changed AS MATERIALIZED (
      SELECT ${key}, ${whole('known')} AS old, ${whole('today')} AS now
      FROM today JOIN ${known} AS known USING (${key})
      WHERE is_sent AND NOT millrace_in_doubt AND old IS DISTINCT FROM now
      UNION ALL
      SELECT ${key}, ${whole('gone')}, NULL FROM gone
    ),
    candidates AS (
      SELECT today.*, coalesce(known.millrace_in_doubt, true) AS is_new
      FROM today LEFT JOIN ${known} AS known USING (${key})
      UNION ALL BY NAME
      SELECT ${key}, ${name(entity.hash)}, true AS is_sent, false AS is_new FROM gone
    )
    SELECT * REPLACE (is_sent AND (is_new OR changed_payload IS NOT NULL) AS is_sent)
    FROM candidates LEFT JOIN (${entity.changedPayloads(name('changed'), settings)}) USING (${key})`;
}

/** Leaves the rows that meet a condition unsent, and without a reason, so that their records count as skipped. */
export const withoutErased = (rows: Sql, isErased: Sql) => sql`
  SELECT * EXCLUDE (is_erased)
    REPLACE (is_sent AND NOT is_erased AS is_sent, CASE WHEN NOT is_erased THEN reject_reason END AS reject_reason)
  FROM (SELECT *, ${isErased} AS is_erased FROM (${rows}))`;

/** Adds `may_be_too_large`, which is true at least for each row whose message has more than `maxBytes`. */
export function withSizeEstimate({ key }: Entity<never>, rows: Sql, maxBytes: number): Sql {
  // The key stands in the message's key, and in the envelope, where JSON spells a byte with up to six.
  const estimate = sql`1500 + 7 * strlen(${name(key)}) + coalesce(strlen(changed_payload), max_bytes)`;
  return sql`SELECT *, is_sent AND ${estimate} > ${maxBytes} AS may_be_too_large FROM (${rows})`;
}

/** Rejects the rows whose message has more than `maxBytes`. Only those that may are built to find out. */
export function withinSize(rows: Sql, messageBytes: Sql, maxBytes: number): Sql {
  const reason = `The event has more than the ${withCommas(maxBytes)} bytes that a message may have`;
  return sql`
    WITH measured AS (
      SELECT *, CASE WHEN may_be_too_large THEN ${messageBytes} > ${maxBytes} ELSE false END AS is_too_large
      FROM (${rows})
    )
    SELECT * REPLACE (
      CASE WHEN is_too_large THEN ${reason} ELSE reject_reason END AS reject_reason,
      is_sent AND NOT is_too_large AS is_sent
    )
    FROM measured`;
}
