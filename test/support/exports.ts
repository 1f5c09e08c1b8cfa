import { readerJob } from './reader-job.ts';
import { range } from './samples.ts';

/* One table with the values that writers must escape, for real programs to write and the reader to read back. */

const NAMES = [
  'The "Mill" Bakery',
  'C:\\new\\table',
  'two\nlines',
  'a,b;c|d\te',
  'Zoë €',
  null,
  'ends in \\',
  '"',
  ' 007 ',
];
const REGIONS = ['north', 'a/b=c d%', null];

export function exportedRows(count = NAMES.length) {
  return range(count).map((n) => ({
    id: n + 1,
    name: NAMES[n % NAMES.length],
    amount: n % 4 === 3 ? null : `${((n * 7919) % 100003) - 500}.${String((n * 37) % 100).padStart(2, '0')}`,
    day: n % 5 === 4 ? null : `2026-01-${String((n % 28) + 1).padStart(2, '0')}`,
    at: `2026-01-31 10:15:30.${100001 + 10 * (n % 9999)}`,
    region: REGIONS[n % REGIONS.length],
  }));
}

export const EXPORTED_COLUMNS = {
  id: 'bigint',
  name: 'text',
  amount: 'decimal(15,2)',
  day: 'date',
  at: 'timestamp',
  region: 'text',
};

/** Loads a folder that holds the table `t`, and gives the run's record with the `loaded` rows. */
export async function readExport(box, folder, options) {
  const record = await box.run(readerJob(EXPORTED_COLUMNS), folder, options);
  const query =
    'SELECT id, name, amount::varchar AS amount, day, "at"::varchar AS "at", region FROM loaded ORDER BY id';
  return { ...record, loaded: record.status === 'succeeded' ? await box.query(query) : undefined };
}
