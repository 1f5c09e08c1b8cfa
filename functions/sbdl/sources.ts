import type { SourceColumn, TableSource } from '../../layers/job/index.ts';
import type { Counters } from '../../layers/job/steps.ts';

const texts = (...names: string[]) => names.map((name): SourceColumn => ({ name, type: 'text' }));
const id = (name: string): SourceColumn => ({ name, type: 'text', isKey: true });
const oftenEmpty = (name: string): SourceColumn => ({ name, type: 'text', optional: 'in JSON' });
const loadDate: SourceColumn = { name: 'load_date', type: 'date', notNull: true };

export const sources = {
  accounts: {
    kind: 'table',
    name: 'accounts',
    columns: [
      loadDate,
      { name: 'active_ind', type: 'int' },
      { ...id('account_id'), notNull: true },
      ...texts('source_sys'),
      { name: 'account_start_date', type: 'timestamp' },
      oftenEmpty('legal_title_1'),
      oftenEmpty('legal_title_2'),
      ...texts('tax_id_type', 'tax_id', 'branch_code', 'country'),
    ],
  },
  parties: {
    kind: 'table',
    name: 'parties',
    role: 'lookup',
    columns: [
      loadDate,
      id('account_id'),
      id('party_id'),
      ...texts('relation_type'),
      { name: 'relation_start_date', type: 'timestamp' },
    ],
  },
  addresses: {
    kind: 'table',
    name: 'party_address',
    aliases: ['address'],
    role: 'lookup',
    columns: [
      loadDate,
      id('party_id'),
      ...texts('address_line_1'),
      oftenEmpty('address_line_2'),
      ...texts('city', 'postal_code', 'country_of_address'),
      { name: 'address_start_date', type: 'date' },
    ],
  },
} satisfies Record<string, TableSource>;

export type SourceKind = keyof typeof sources;

export const SOURCE_KINDS: SourceKind[] = ['accounts', 'parties', 'addresses'];

/** Accounts of other dates are read, to be counted as skipped. The other tables' files of other dates need not be. */
export function sourcesOfDate({ loadDate }: { loadDate: string }): TableSource[] {
  function ignores(folders: Map<string, string | null>): boolean {
    const date = folders.get('load_date') ?? '';
    return /^\d{4}-\d\d-\d\d$/.test(date) && date !== loadDate;
  }
  return [sources.accounts, { ...sources.parties, ignores }, { ...sources.addresses, ignores }];
}

export const EXTRACTS = ['parties', 'addresses'] as const;

/** Whether a load has any row of its date in these tables. */
export const extractsIn = (counters: Counters) => ({
  parties: Boolean(counters['parties ofDate']),
  addresses: Boolean(counters['addresses ofDate']),
});
