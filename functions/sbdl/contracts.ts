import { topic } from '../../layers/job/index.ts';
import { inputOf, type Run, type StagingRun } from '../../layers/job/steps.ts';
import { names, type Sql, sql } from '../../layers/sql/index.ts';
import { assembled } from './assemble-sql.ts';
import { changedPayloads } from './changes-sql.ts';
import { eventOf } from './event-sql.ts';
import type { SbdlSettings } from './settings.ts';
import { EXTRACTS, extractsIn, type SourceKind } from './sources.ts';
import { ADDRESS, CONTRACT, relations, stagedTables } from './tables.ts';

const wanted = async (run: StagingRun, kind: SourceKind) =>
  sql`SELECT * FROM ${await run.staged(stagedTables[kind])} AS staged WHERE is_wanted`;

/** An event for each account, with its parties and their addresses. */
export const contracts = topic<SbdlSettings>({
  noun: 'account',
  prefix: () => 'sbdl',
  key: 'account_id',
  hash: 'account_hash',
  columns: CONTRACT,
  inputs: [
    { table: stagedTables.accounts, rows: (run) => wanted(run, 'accounts') },
    {
      table: relations,
      rows: async (run) => sql`
        SELECT account_hash, account_id, parties.party_id, relation_type, relation_start_date,
          addresses.party_id IS NOT NULL AS has_address, ${names(ADDRESS)},
          coalesce(parties.reject_reason, addresses.reject_reason) AS reject_reason
        FROM (${await wanted(run, 'parties')}) AS parties
        LEFT JOIN (${await wanted(run, 'addresses')}) AS addresses ON addresses.party_id = parties.party_id`,
    },
  ],
  assemble: assembled,
  mayLackKeys: async (run) => Boolean((await inputOf(run).counters()).garbled),
  changedPayloads,
  event: eventOf,
  countInnerLosses,
  idsOf: (_, listed, published) =>
    listed[published] === 'tax_id' ? [{ value: sql`tax_id`, inPayload: '$.taxIdentifier.*.taxId' }] : [],
  batchName: ({ loadDate }) => loadDate,
});

/** The parties of a deleted account go with it, and an address with its party, so each loss is counted once. */
async function countInnerLosses(run: Run<SbdlSettings>, known: Sql, sent: Sql) {
  const partiesOf = (accounts: Sql) => sql`
    SELECT account_id, party.party_id, count_if(party.has_address) AS addresses
    FROM (SELECT account_id, unnest(parties) AS party FROM ${accounts})
    GROUP BY ALL`;
  const [counts] = await run.engine.rows(sql`
    WITH resent AS (SELECT account_id, parties FROM ${sent}),
    known AS (${partiesOf(known)}),
    now AS (${partiesOf(sql`resent`)})
    SELECT count(*) AS known_parties,
      count_if(resent.account_id IS NOT NULL AND now.account_id IS NULL) AS deleted_parties,
      sum(known.addresses) AS known_addresses,
      sum(known.addresses - now.addresses) FILTER (known.addresses > now.addresses) AS deleted_addresses
    FROM known
    LEFT JOIN resent ON resent.account_id = known.account_id
    LEFT JOIN now ON now.account_id = known.account_id AND now.party_id IS NOT DISTINCT FROM known.party_id`);
  const has = run.settings.allowEmptyExtracts ? extractsIn(await inputOf(run).counters()) : undefined;
  const limited = EXTRACTS.filter((kind) => has?.[kind] !== false);
  return Object.fromEntries(
    limited.map((kind) => [
      kind,
      { known: Number(counts?.[`known_${kind}`] ?? 0), deleted: Number(counts?.[`deleted_${kind}`] ?? 0) },
    ]),
  );
}
