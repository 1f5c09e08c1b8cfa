import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { BANK, event, range } from '../support/samples.ts';

const events = (count, idOf) =>
  range(count)
    .map((n) => event(idOf(n), { new_rate: n % 25 === 0 ? null : n / 8, source_system: `é<${n}>` }))
    .join('');
const transactions = (count) =>
  range(count)
    .map((n) => `${1000 + n},${11 + (n % 5)},DEPOSIT,${n}.07,2026-03-01\n`)
    .join('');
const snapshot = (folder, files) => ({
  ...Object.fromEntries(
    Object.entries({ ...BANK, ...files }).map(([name, content]) => [`regulatory/${folder}/${name}`, content]),
  ),
  [`regulatory/${folder}/_SUCCESS`]: '',
});

/**
 * Each step is one drop, which must give the same on the stack as on a laptop. `path` is what the command line is given,
 * and `expected` keeps both from agreeing on nothing. `routine` marks the steps whose cost is checked.
 */
export const cases = [
  {
    job: 'mismo',
    steps: [
      {
        files: {
          'mismo/1.dat': `${events(100, (n) => `A${n % 90}`)}not an event\n${event('A1', { new_rate: 1 / 8, source_system: 'é<1>' })}`,
        },
        path: 'mismo/1.dat',
        expected: { status: 'succeeded', read: 102, accepted: 87, rejected: 14, skipped: 1 },
      },
      {
        files: {
          'mismo/2.dat.gz': gzipSync(
            iconv.encode(
              events(110, (n) => `A${n}`),
              'utf16le',
            ),
          ),
        },
        path: 'mismo/2.dat.gz',
        expected: { status: 'succeeded', accepted: 19, rejected: 5, skipped: 86 },
        routine: true,
      },
      {
        files: { 'mismo/3.dat': events(2, (n) => `B${n}`) },
        path: 'mismo/3.dat',
        expected: { status: 'succeeded', accepted: 1, rejected: 1 },
        routine: true,
      },
    ],
  },
  {
    job: 'regulatory',
    steps: [
      { files: snapshot('mon', {}), path: 'regulatory/mon', expected: { status: 'succeeded', read: 21 } },
      {
        files: snapshot('tue', {
          'TRANSACTION.csv': `${BANK['TRANSACTION.csv']}${transactions(400)}9223372036854775807,11,BIG,9999999999999.99,\n`,
        }),
        path: 'regulatory/tue',
        expected: { status: 'succeeded', read: 422 },
        routine: true,
      },
      {
        files: snapshot('wed', { 'BRANCH.csv': `${BANK['BRANCH.csv']}7,Twice\nx,Bad\n` }),
        path: 'regulatory/wed',
        expected: { status: 'failed', rejected: 3 },
      },
      {
        files: snapshot('thu', { 'CUSTOMER.csv': 'CUSTOMER_ID;NAME\n2;Only one\n' }),
        path: 'regulatory/thu',
        expected: { status: 'succeeded', read: 20 },
        routine: true,
      },
    ],
  },
];
