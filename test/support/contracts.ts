export const DAY = '2026-03-01';

const HEADERS = {
  accounts:
    'load_date,active_ind,account_id,source_sys,account_start_date,legal_title_1,legal_title_2,tax_id_type,tax_id,' +
    'branch_code,country',
  parties: 'load_date,account_id,party_id,relation_type,relation_start_date',
  party_address:
    'load_date,party_id,address_line_1,address_line_2,city,postal_code,country_of_address,address_start_date',
};

const quoted = (value) => (/[",\n\r]/.test(value ?? '') ? `"${value.replaceAll('"', '""')}"` : (value ?? ''));
const rowOf = (defaults) => (id, fields) => `${Object.values({ ...defaults(id), ...fields }).map(quoted)}\n`;

export const account = rowOf((id) => ({
  ...{ date: DAY, active: 1, id, system: 'CORE', start: '2020-01-02T03:04:05.678Z', title1: 'Mill', title2: null },
  ...{ taxType: 'EIN', taxId: 'T1', branch: 'B1', country: 'Peru' },
}));
export const party = rowOf((account) => ({
  date: DAY,
  account,
  id: 'P1',
  type: 'OWNER',
  start: '2021-01-01T00:00:00Z',
}));
export const address = rowOf((party) => ({
  ...{
    date: DAY,
    party,
    line1: '1 Mill Road',
    line2: null,
    city: 'Lima',
    code: '00120',
    country: 'Peru',
    start: '2019-02-26',
  },
}));

/** The three files of sbdl's input, from lists of rows. */
export function contractFiles(accounts, parties = [], addresses = []) {
  const rows = [accounts, parties, addresses];
  return Object.fromEntries(
    Object.entries(HEADERS).map(([name, header], n) => [`${name}.csv`, `${header}\n${rows[n].join('')}`]),
  );
}
