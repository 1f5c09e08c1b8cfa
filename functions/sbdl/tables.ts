import { type StagedTable, stagedTable } from '../../layers/job/steps.ts';
import { type Column, type ColumnType, columns } from '../../layers/sql/index.ts';
import type { SourceKind } from './sources.ts';

/* From staging on, every value is the text that an event shows, so both warehouses only carry and compare it. */

const texts = (...names: string[]): Column[] => names.map((name) => ({ name, type: 'text' }));

export const ACCOUNT = texts(
  ...['account_id', 'source_sys', 'account_start_date', 'legal_title_1', 'legal_title_2'],
  ...['tax_id_type', 'tax_id', 'branch_code', 'country'],
);
const PARTY = texts('party_id', 'relation_type', 'relation_start_date');
export const ADDRESS = texts(
  'address_line_1',
  'address_line_2',
  'city',
  'postal_code',
  'country_of_address',
  'address_start_date',
);

/** A party with one of its addresses. Sorting by these columns puts parties in the order of their ids. */
export const RELATION: Column[] = [...PARTY, { name: 'has_address', type: 'boolean' }, ...ADDRESS];

export const RELATION_LIST: ColumnType = { kind: 'array', element: { kind: 'struct', fields: RELATION } };

const HASH = columns({ account_hash: 'bigint' });

/** All that an event says of an account. */
export const CONTRACT: Column[] = [...ACCOUNT, { name: 'parties', type: RELATION_LIST }];

/** A row `is_wanted` unless it is of another date or filtered out. */
const staged = (name: string, own: Column[]) => stagedTable(name, [...columns({ is_wanted: 'boolean' }), ...own]);

export const stagedTables: Record<SourceKind, StagedTable> = {
  accounts: staged('accounts', [...HASH, ...ACCOUNT, ...columns({ active_ind: 'int', start_micros: 'bigint' })]),
  parties: staged('parties', [...HASH, ...texts('account_id'), ...PARTY]),
  addresses: staged('addresses', [...texts('party_id'), ...ADDRESS]),
};

export const relations = {
  name: 'relations',
  columns: [...HASH, ...texts('account_id', 'reject_reason'), ...RELATION],
};
