import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../../support/samples.ts';
import { metadataFor } from '../../support/scd2.ts';
import { count, emptied, figures, millrace, ratio, repeated } from '../timing.ts';

const ROWS = 100;
const VALUES = {
  STRING: 'text',
  LONG: 42,
  'DECIMAL(15,2)': 1200.5,
  DATE: '2026-01-31',
  TIMESTAMP: '2026-01-31 10:15:30',
};

/** scd2 and curate on a few rows of many columns of five types, beside a quarter as many columns. */
export async function width({ folder, size, repeat }) {
  const widest = Math.max(40, Math.round(size / 1000));
  const results = [];
  for (const [job, commandFor] of Object.entries({ scd2, curate })) {
    const timings = [];
    for (const columns of [widest, Math.round(widest / 4)]) {
      const dtypes = range(columns).map((n) => [`c${n}`, Object.keys(VALUES)[n % 5]]);
      const values = Object.fromEntries(dtypes.map(([column, dtype]) => [column, VALUES[dtype]]));
      const records = range(ROWS).map((n) => ({ k: n, seq: 1, ...values }));
      const command = commandFor(emptied(join(folder, 'input')), records, Object.fromEntries(dtypes));
      timings.push(await repeated(repeat, () => millrace(emptied(join(folder, 'home')), command)));
    }
    results.push(`${job} ${figures(timings[0])}, ${ratio(...timings)} times a quarter of the columns`);
  }
  return `${count(widest)} columns: ${results.join('; ')}`;
}

function scd2(input, records, dtypes) {
  const lines = [Object.keys(records[0]), ...records.map(Object.values)];
  writeFileSync(join(input, 'a.csv'), lines.join('\n'));
  writeFileSync(join(input, '_metadata.json'), metadataFor({ k: 'LONG', seq: 'LONG', ...dtypes }));
  return ['scd2', input, '--metadata', join(input, '_metadata.json')];
}

function curate(input, records) {
  writeFileSync(
    join(emptied(join(input, 's/t')), 'a.json'),
    records.map((record) => JSON.stringify(record)).join('\n'),
  );
  const instructions = JSON.stringify([{ destination_tablename: 't', flatten_command: 'select * from json' }]);
  return ['curate', '-s', input, '-c', 's', '-t', 't', '-d', 'out', '-i', 'y', '--pkey', 'k', '-x', instructions];
}
