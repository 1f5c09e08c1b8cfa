import { change, jsonObject } from '../../layers/job/events.ts';
import { name, type Sql, sql } from '../../layers/sql/index.ts';
import {
  ACCOUNT_FIELDS,
  ADDRESS_FIELD,
  fieldsOfStruct,
  PARTY_FIELDS,
  type PayloadField,
  partyRelations,
  type Row,
  wholeParty,
  wholePayload,
} from './event-sql.ts';

/** The identifier, and the fields that differ. */
function updates(fields: PayloadField[], old: Row, now: Row): Sql[] {
  return fields.map(([key, json], n) => {
    const update = change(key, 'UPDATE', { oldValue: json(old), newValue: json(now) });
    return n === 0 ? update : sql`CASE WHEN ${json(old)} IS DISTINCT FROM ${json(now)} THEN ${update} END`;
  });
}

/**
 * `account_id` and `changed_payload` for each row of `changed`, which has the structs `old` and `now`. An account that
 * is gone has no `now`. A party may be listed several times, so what both sides have is set aside before the rest is
 * paired.
 */
export function changedPayloads(changed: Sql): Sql {
  const old = fieldsOfStruct(name('old'));
  const now = fieldsOfStruct(name('now'));
  const oldParty = fieldsOfStruct(name('old_party'));
  const newParty = fieldsOfStruct(name('new_party'));
  const parties = (side: Row) => sql`
    SELECT account_id, unnest(${side('parties')}) AS party
    FROM ${changed}
    WHERE now IS NOT NULL`;
  const onlyIn = (side: Row, other: Row, alias: string) => sql`
    SELECT account_id, party.party_id, party AS ${name(alias)},
      row_number() OVER (PARTITION BY account_id, party.party_id ORDER BY party) AS nth
    FROM (${parties(side)} EXCEPT ALL ${parties(other)})`;

  return sql`
    WITH lost AS (${onlyIn(old, now, 'old_party')}),
    gained AS (${onlyIn(now, old, 'new_party')}),
    party_changes AS (
      SELECT coalesce(lost.account_id, gained.account_id) AS account_id, coalesce(new_party, old_party) AS party,
        CASE WHEN old_party IS NULL THEN ${wholeParty('INSERT', newParty)}
          WHEN new_party IS NULL THEN ${wholeParty('DELETE', oldParty)}
          ELSE ${jsonObject(updates([...PARTY_FIELDS, ADDRESS_FIELD], oldParty, newParty))}
        END AS json
      FROM lost
      FULL JOIN gained
        ON gained.account_id = lost.account_id
        AND gained.party_id IS NOT DISTINCT FROM lost.party_id
        AND gained.nth = lost.nth
    ),
    listed AS (
      SELECT account_id, string_agg(json, ',' ORDER BY party, json) AS party_list
      FROM party_changes
      GROUP BY account_id
    )
    SELECT account_id,
      CASE WHEN now IS NULL THEN ${wholePayload('DELETE', old)}
        ELSE ${jsonObject([...updates(ACCOUNT_FIELDS, old, now), partyRelations(sql`party_list`)])}
      END AS changed_payload
    FROM ${changed}
    LEFT JOIN listed USING (account_id)`;
}
