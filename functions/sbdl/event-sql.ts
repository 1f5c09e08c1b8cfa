import { using } from '../../layers/intake/values/text.ts';
import {
  around,
  change,
  inEnvelope,
  jsonArray,
  jsonObject,
  jsonText,
  member,
  onlyIf,
} from '../../layers/job/events.ts';
import type { Run } from '../../layers/job/steps.ts';
import { name, type Sql, sql, transform } from '../../layers/sql/index.ts';
import type { SbdlSettings } from './settings.ts';

/** An account or a party: gives the value of a column. */
export type Row = (column: string) => Sql;

/** A field's name in the payload, and its value as JSON. The first of a list is the identifier. */
export type PayloadField = [key: string, json: (row: Row) => Sql];

const text = (column: string) => (row: Row) => jsonText(row(column));
const object = (row: Row, members: Record<string, string>) =>
  jsonObject(Object.entries(members).map(([key, column]) => member(key, text(column)(row))));
const title = (row: Row, line: number) =>
  around(`{"contractTitleLineType":"lgl_ttl_ln_${line}","contractTitleLine":`, text(`legal_title_${line}`)(row), '}');

export const ACCOUNT_FIELDS: PayloadField[] = [
  ['contractIdentifier', text('account_id')],
  ['sourceSystemIdentifier', text('source_sys')],
  // Misspelt, as consumers know it.
  ['contactStartDateTime', text('account_start_date')],
  ['contractTitle', (row) => jsonArray([title(row, 1), title(row, 2)])],
  ['taxIdentifier', (row) => object(row, { taxIdType: 'tax_id_type', taxId: 'tax_id' })],
  ['contractBranchCode', text('branch_code')],
  ['contractCountry', text('country')],
];

export const PARTY_FIELDS: PayloadField[] = [
  ['partyIdentifier', text('party_id')],
  ['partyRelationshipType', text('relation_type')],
  ['partyRelationStartDateTime', text('relation_start_date')],
];

const ADDRESS_KEYS = {
  addressLine1: 'address_line_1',
  addressLine2: 'address_line_2',
  addressCity: 'city',
  addressPostalCode: 'postal_code',
  addressCountry: 'country_of_address',
  addressStartDate: 'address_start_date',
};

const address = (row: Row) => object(row, ADDRESS_KEYS);
const ADDRESS_KEY = 'partyAddress';

export const ADDRESS_FIELD: PayloadField = [ADDRESS_KEY, (row) => onlyIf(row('has_address'), address(row))];

export const fieldsOfStruct =
  (struct: Sql): Row =>
  (column) =>
    sql`${struct}[${column}]`;

type Whole = 'INSERT' | 'DELETE';

const wholly = (operation: Whole, row: Row, [key, json]: PayloadField) =>
  change(key, operation, operation === 'INSERT' ? { newValue: json(row) } : { oldValue: json(row) });

export function wholeParty(operation: Whole, party: Row): Sql {
  const ofAddress = onlyIf(party('has_address'), wholly(operation, party, [ADDRESS_KEY, address]));
  return jsonObject([...PARTY_FIELDS.map((field) => wholly(operation, party, field)), ofAddress]);
}

/** `json` is that of the parties, with commas between. It is NULL if `parties` is. */
export const partyRelations = (parties: Sql, json = parties) =>
  onlyIf(sql`${parties} IS NOT NULL`, '"partyRelations":[', json, ']');

/** To reduce is quicker for the usual few items, but copies the text so far for each, which is quadratic. */
function withCommasBetween(texts: Sql): Sql {
  return using(
    'texts',
    texts,
    (list) => sql`
    CASE WHEN len(${list}) <= 16 THEN list_reduce(${list}, lambda earlier, party: concat(earlier, ',', party))
      ELSE array_to_string(${list}, ',') END`,
  );
}

export function wholePayload(operation: Whole, account: Row): Sql {
  const parties = account('parties');
  const each = transform(parties, 0, (party) => wholeParty(operation, fieldsOfStruct(party)));
  return jsonObject([
    ...ACCOUNT_FIELDS.map((field) => wholly(operation, account, field)),
    partyRelations(parties, withCommasBetween(each)),
  ]);
}

/** The event of an assembled account. */
export function eventOf(run: Run<SbdlSettings>, digest: Sql): Sql {
  const account: Row = (column) => name(column);
  const keys: [string, Sql][] = [['contractIdentifier', text('account_id')(account)]];
  const event = (payload: Sql) => inEnvelope(run, { type: 'SBDL-Contract', keys, digest, payload });
  return sql`
    CASE WHEN changed_payload IS NULL THEN ${event(wholePayload('INSERT', account))}
      ELSE ${event(name('changed_payload'))} END`;
}
