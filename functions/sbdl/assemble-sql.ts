import { type Column, cast, join, name, names, type Sql, sql } from '../../layers/sql/index.ts';
import { ACCOUNT, RELATION, RELATION_LIST } from './tables.ts';

const bytesOfTexts = (columns: Column[]) =>
  join(
    columns.flatMap((column) => (column.type === 'text' ? sql`coalesce(strlen(${name(column.name)}), 0)` : [])),
    sql` + `,
  );

/** By way of JSON, because DuckDB takes three times as long to gather a list of structs as to gather a text. */
const listOfRelations = cast(
  sql`CAST(concat('[', string_agg(to_json(struct_pack(${names(RELATION)})), ','), ']') AS json)`,
  RELATION_LIST,
);

/**
 * For DuckDB: each account row of a bucket with its `parties`. In `max_bytes`, JSON spells a byte with up to six, the
 * id stands twice, and each party has the names of its fields.
 */
export function assembled(accounts: Sql, relations: Sql): Sql {
  return sql`
    WITH repeated AS (
      SELECT account_id, min(record_no) AS first_no,
        count(DISTINCT (${names(ACCOUNT)}, active_ind, start_micros, reject_reason)) AS variants
      FROM ${accounts}
      WHERE account_id IN (SELECT account_id FROM ${accounts} GROUP BY account_id HAVING count(*) > 1)
      GROUP BY account_id
    ),
    gathered AS (
      SELECT account_id, min(reject_reason) AS party_fault, ${listOfRelations} AS unsorted,
        sum(${bytesOfTexts(RELATION)}) AS party_bytes
      FROM ${relations}
      GROUP BY account_id
    ),
    validated AS (
      SELECT *,
        coalesce(
          reject_reason,
          CASE WHEN variants > 1 THEN 'accounts has different rows with this account_id' END,
          party_fault
        ) AS fault
      FROM ${accounts}
      LEFT JOIN repeated USING (account_id)
      LEFT JOIN gathered USING (account_id)
    )
    SELECT record_no, fault AS reject_reason,
      fault IS NULL AND record_no = coalesce(first_no, record_no) AS is_sent,
      account_hash, ${names(ACCOUNT)},
      CASE WHEN len(unsorted) > 1 THEN list_sort(unsorted) ELSE unsorted END AS parties,
      600 * coalesce(len(unsorted), 0) + 12 * (${bytesOfTexts(ACCOUNT)} + coalesce(party_bytes, 0)) AS max_bytes
    FROM validated`;
}
