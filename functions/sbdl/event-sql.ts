import type { Run } from '../../layers/core/workflow/run.ts';
import { type Sql, sql, timestamp, transform } from '../../layers/sql/sql.ts';
import { after, joined, jsonArray, jsonObject, jsonText, member } from './json-sql.ts';
import type { SbdlSettings } from './settings.ts';
import { headerTime } from './times-sql.ts';

/** An account or a party: gives the value of a column. */
export type Row = (column: string) => Sql;

/** A field's name in the payload, and its value as JSON. The first of a list is the identifier. */
export type PayloadField = [key: string, json: (row: Row) => Sql];

const text = (column: string) => (row: Row) => jsonText(row(column));
const object = (row: Row, members: Record<string, string>) =>
  jsonObject(Object.entries(members).map(([key, column]) => member(key, jsonText(row(column)))));
function title(row: Row, line: number): Sql {
  const opening = `{"contractTitleLineType":"lgl_ttl_ln_${line}","contractTitleLine":`;
  return sql`(${opening} || ${jsonText(row(`legal_title_${line}`))} || '}')`;
}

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

export const ADDRESS_FIELD: PayloadField = [
  'partyAddress',
  (row) => sql`CASE WHEN ${row('has_address')} THEN ${object(row, ADDRESS_KEYS)} END`,
];

export const fieldsOfStruct =
  (struct: Sql): Row =>
  (column) =>
    sql`${struct}[${column}]`;

export function change(key: string, operation: string, values: { oldValue?: Sql; newValue?: Sql }): Sql {
  const given = Object.entries(values).map(([name, json]) => after(`,"${name}":`, json));
  return joined(`"${key}":{"operation":"${operation}"`, ...given, '}');
}

type Whole = 'INSERT' | 'DELETE';

const wholly = (operation: Whole, row: Row, [key, json]: PayloadField) =>
  change(key, operation, operation === 'INSERT' ? { newValue: json(row) } : { oldValue: json(row) });

export function wholeParty(operation: Whole, party: Row): Sql {
  const address = sql`CASE WHEN ${party('has_address')} THEN ${wholly(operation, party, ADDRESS_FIELD)} END`;
  return jsonObject([...PARTY_FIELDS.map((field) => wholly(operation, party, field)), address]);
}

/** `parties` is their JSON with commas between, or NULL if there are none. */
export const partyRelations = (parties: Sql) => sql`('"partyRelations":[' || ${parties} || ']')`;

export function wholePayload(operation: Whole, account: Row): Sql {
  const parties = transform(account('parties'), 0, (party) => wholeParty(operation, fieldsOfStruct(party)));
  return jsonObject([
    ...ACCOUNT_FIELDS.map((field) => wholly(operation, account, field)),
    partyRelations(sql`list_reduce(${parties}, lambda earlier, party: concat(earlier, ',', party))`),
  ]);
}

/** The identifier is a name-based UUID of the run and the account, so an event that is sent again is the same event. */
export function eventOf({ id, startedAt, settings }: Run<SbdlSettings>, accountId: Sql, payload: Sql): Sql {
  const hash = sql`md5(${`${id} `} || ${accountId})`;
  const uuid = sql`regexp_replace(${hash}, '(.{8})(.{4}).(.{3}).(.{3})', '\\1-\\2-3\\3-8\\4-')`;
  return joined(
    '{"eventHeader":{"eventIdentifier":"',
    uuid,
    '","eventType":"SBDL-Contract","majorSchemaVersion":1,"minorSchemaVersion":0,"eventDateTime":"',
    sql`(SELECT ${headerTime(timestamp(startedAt), settings.timeZone)})`,
    '"},"keys":[{"keyField":"contractIdentifier","keyValue":',
    jsonText(accountId),
    '}],"payload":',
    payload,
    '}',
  );
}
