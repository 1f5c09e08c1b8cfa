import type { Sql } from '../../layers/sql/sql.ts';
import { sql } from '../../layers/sql/sql.ts';
import type { Extracts } from './last-load.ts';

/**
 * Today's accounts, in which a party stays as it was published if a bad row may hold what it has lost. `strays` says
 * which tables have rows that name no parent. A row of the account's own with a blank party_id has the same effect.
 * `keeps_party` marks such accounts.
 */
export function withHeldParties(today: Sql, published: Sql, strays: Extracts | undefined): Sql {
  const rowsOf = (side: Sql, more = sql`true`) => sql`
    len(list_filter(coalesce(${side}, []), lambda other: other.party_id = party.party_id AND ${more}))`;
  const old = sql`old_parties`;
  const now = sql`parties`;
  const withAddress = sql`other.has_address`;
  const lostRow = sql`${rowsOf(now)} < ${rowsOf(old)}`;
  const lostAddress = sql`${rowsOf(now)} > 0 AND ${rowsOf(now, withAddress)} < ${rowsOf(old, withAddress)}`;
  return sql`
    WITH paired AS (
      SELECT today.*, known.parties AS old_parties,
        ${strays?.parties ?? false}
          OR len(list_filter(today.parties, lambda party: coalesce(trim(party.party_id), '') = '')) > 0 AS has_stray
      FROM (${today}) AS today
      LEFT JOIN ${published} AS known USING (account_id)
    ),
    marked AS (
      SELECT *,
        CASE WHEN has_stray OR ${strays?.addresses ?? false} THEN
          list_filter(
            old_parties,
            lambda party: (has_stray AND ${lostRow}) OR (${strays?.addresses ?? false} AND ${lostAddress})
          )
        END AS held
      FROM paired
    )
    SELECT * EXCLUDE (old_parties, has_stray, held) REPLACE (
      CASE WHEN len(held) > 0
        THEN list_sort(list_concat(held, list_filter(parties, lambda party: ${rowsOf(sql`held`)} = 0)))
        ELSE parties
      END AS parties,
      is_plain AND coalesce(len(held), 0) = 0 AS is_plain
    ), coalesce(len(held) > 0 AND is_sent, false) AS keeps_party
    FROM marked`;
}
