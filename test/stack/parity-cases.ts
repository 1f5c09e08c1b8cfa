import { readFileSync } from 'node:fs';
import { deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect } from 'vitest';
import { account, address, contractFiles, party } from '../support/contracts.ts';
import { BANK, event, range } from '../support/samples.ts';
import { policyEvents } from '../support/scd2.ts';

const events = (count, idOf) =>
  range(count)
    .map((n) => event(idOf(n), { new_rate: n % 25 === 0 ? null : n / 8, source_system: `é<${n}>` }))
    .join('');
const transactions = (count) =>
  range(count)
    .map((n) => `${1000 + n},${11 + (n % 4)},DEPOSIT,${n}.07,2026-03-01\n`)
    .join('');
const snapshot = (folder, files) => ({
  ...Object.fromEntries(
    Object.entries({ ...BANK, ...files }).map(([name, content]) => [`regulatory/${folder}/${name}`, content]),
  ),
  [`regulatory/${folder}/_SUCCESS`]: '',
});

const CHECKED = ['--checks', `${import.meta.dirname}/regulatory-checks.json`];

const bySpark = (name) => readFileSync(`test/fixtures/exports/spark/${name}`);

const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const order = (id, micros, fields) => ({
  id,
  at: `2026-02-01T10:00:00.${String(micros).padStart(6, '0')}Z`,
  amount: 10,
  lines: [{ sku: 'a' }],
  note: null,
  ...fields,
});
const orders = (name, records, expected, routine) => ({
  files: { [`bronze/API/ORDERS/${name}`]: jsonLines(records) },
  expected: { status: 'succeeded', ...expected },
  routine,
});
const totals = (name, records, read) => ({
  files: { [`bronze/API/TOTALS/${name}`]: JSON.stringify(records, null, 1) },
  expected: { status: 'succeeded', read },
});

const policies = (name, events, expected, routine) => ({
  files: { [`scd2/${name}`]: policyEvents(events) },
  expected: { status: 'succeeded', ...expected },
  routine,
});

const move = (sku, qty, micros, op = 'U', fields = {}) => ({ sku, qty, at: order(0, micros).at, op, ...fields });
const moves = (name, records, expected) => ({
  files: { [`landing/moves/${name}`]: jsonLines(records) },
  expected: { status: 'succeeded', ...expected },
});

function contracts(date, rows, expected, routine) {
  const dated = rows.map((list) => list.map((row) => row.replace(/^[\d-]+/, date)));
  const files = Object.entries({ ...contractFiles(...dated), _SUCCESS: '' }).map(([name, text]) => [
    `sbdl/${date}/${name}`,
    text,
  ]);
  return {
    files: Object.fromEntries(files),
    args: [
      date,
      '--input',
      `sbdl/${date}`,
      '--changes',
      '--time-zone',
      'Europe/Paris',
      '--brokers',
      process.env.KAFKA_PLAIN,
    ],
    expected: { status: 'succeeded', ...expected },
    routine,
  };
}

/** The flags that say what the stack's environment says for a source. */
function curateFlags(position) {
  const source = JSON.parse(readFileSync('test/stack/environments.json', 'utf8')).test.jobs.curate[position];
  const text = (value) =>
    typeof value === 'string' ? value.replace(/^@/, `@${import.meta.dirname}/`) : JSON.stringify(value);
  return Object.entries(source).flatMap(([option, value]) => [`--${option}`, ...(value === true ? [] : [text(value)])]);
}

/**
 * Each step is one drop, which must give the same on the stack as on a laptop. The command line is given the case's
 * `flags` or the step's `args`, and `expected` keeps both from agreeing on nothing. `routine` marks the steps whose
 * cost is checked: a small run, which one invocation does, and a large one, which needs Maps.
 */
export const cases = [
  {
    job: 'mismo',
    steps: [
      {
        files: {
          'mismo/1.dat': [
            events(100, (n) => `A${n % 90}`),
            'not an event\n',
            event('A1', { new_rate: 1 / 8, source_system: 'é<1>' }),
          ].join(''),
        },
        args: ['mismo/1.dat'],
        expected: { status: 'succeeded', read: 102, accepted: 87, rejected: 14, skipped: 1 },
      },
      {
        files: {
          'mismo/2.dat.gz': gzipSync(
            iconv.encode(
              events(250, (n) => `A${n}`),
              'utf16le',
              { addBOM: true },
            ),
          ),
        },
        args: ['mismo/2.dat.gz'],
        expected: { status: 'succeeded', accepted: 154, rejected: 10, skipped: 86 },
        routine: 'large',
      },
      {
        files: { 'mismo/3.dat': events(2, (n) => `B${n}`) + event('X'.repeat(501)) },
        args: ['mismo/3.dat', '--xsd', `${import.meta.dirname}/message.xsd`],
        expected: { status: 'succeeded', accepted: 1, rejected: 2 },
        routine: 'small',
      },
    ],
  },
  {
    job: 'curate',
    flags: curateFlags(0),
    steps: [
      orders('1.json', [...range(60).map((n) => order(n % 50, 500 + n)), order(null, 0), 'no object'], {
        read: 62,
        rejected: 2,
      }),
      // Key 1 is one microsecond older than what is stored, and key 2 one newer.
      orders(
        '2.json',
        [order(1, 550, { amount: 1 }), order(2, 553, { amount: 2 }), order(99, 0)],
        { rows: [{ written: 2 }] },
        'small',
      ),
      // Keys 0 to 9 and 41 to 49 are stored with a later time.
      orders(
        '3.json',
        range(300).map((n) => order(n, 540, { amount: 3 })),
        { rows: [{ written: 281 }] },
        'large',
      ),
      // A BIGINT meets a fraction, a nested column grows, a column is new, and one that was only ever null gets a type.
      orders(
        '4.json',
        [order(3, 999, { amount: 0.5, lines: [{ Qty: 2, sku: 'b' }, null], note: { by: 1 }, rush: true })],
        { rows: [{ written: 1 }] },
      ),
      orders('day=2026-02-01/4.json', [order(5, 999)], { rows: [{ written: 1 }] }),

      orders('5.json', [order(4, 999, { amount: 'much' })], { status: 'failed' }),
    ],
  },
  {
    job: 'curate',
    flags: curateFlags(1),
    steps: [
      totals(
        'a.json',
        range(1200).map((n) => ({ g: n % 3, n })),
        1200,
      ),
      totals('b/c.json', [{ g: 0, n: 0.5 }], 1201),
    ],
  },
  {
    job: 'scd2',
    flags: ['scd2', '--metadata', `${import.meta.dirname}/scd2-policies.json`],
    steps: [
      policies(
        'stream/2026/1.csv',
        [
          ['A', 1, 1],
          ['A', 2, 2],
          ['A', 2, 9],
          ['B', 5, 5],
          ['', 1, 1],
          ['C', 'much', 1],
        ],
        { accepted: 4, rejected: 2 },
      ),
      // A late event, and a tie that the stream wins.  The next drop closes B.
      policies(
        'legacy.csv',
        [
          ['A', 3, 5],
          ['A', 7, 1],
          ['B', '', 4, 'D'],
        ],
        { warnings: [expect.stringMatching(/^1 tie/)] },
      ),
      policies('stream/few.csv', [['A', 4, 7]], { accepted: 1 }, 'small'),
      policies(
        'stream/2.csv',
        [['B', '', 6, 'D'], ['A', '', 20, 'D'], ...range(500).map((n) => [`é${n % 40}`, n % 3, n])],
        { accepted: 502 },
        'large',
      ),
      policies('stream/3.csv', [['A', 8, 2]], { status: 'failed' }),
    ],
  },
  {
    job: 'pipeline',
    flags: [`${import.meta.dirname}/pipelines/etl`, '--path', '/Volumes/raw=landing'],
    steps: [
      moves('1.json', [move('a', 1, 10), move('a', 2, 30), move('b', 5, 10), move('c', 0, 10)], { read: 4 }),
      // A late event, a delete, a new column, and more than one chunk.
      moves(
        '2.json',
        [
          move('a', 3, 20),
          move('b', 5, 20, 'D'),
          ...range(120).map((n) => move(`é${n % 9}`, 1 + (n % 2), n, 'U', { bin: [n] })),
        ],
        { read: 122 },
      ),
      moves('3.json', [move('z', 1, 100, 'T'), move('a', 7, 101)], { read: 2 }),
      moves('4.json', [move('a', 8, 101)], { status: 'failed' }),
    ],
  },
  {
    job: 'sbdl',
    steps: [
      contracts(
        '2026-03-01',
        [
          [account('1'), account('é2'), account('3'), account('4', { active: 0 })],
          [party('1'), party('3', { start: 'x' })],
          [address('P1'), address('P1', { city: 'Puno' })],
        ],
        { sent: 2, rejected: 1, skipped: 1 },
      ),
      contracts(
        '2026-03-02',
        [[account('1'), account('3')], [party('1')], [address('P1')]],
        { accepted: 2, sent: 3 },
        'small',
      ),
      contracts(
        '2026-03-03',
        [range(400).map((id) => account(`${id}`)), [party('1')], [address('P1')]],
        { skipped: 2, sent: 398 },
        'large',
      ),
    ],
  },
  {
    job: 'regulatory',
    steps: [
      { files: snapshot('mon', {}), args: ['regulatory/mon', ...CHECKED], expected: { status: 'succeeded', read: 21 } },
      {
        files: snapshot('tue', {
          'TRANSACTION.csv': [
            BANK['TRANSACTION.csv'],
            transactions(400),
            '9223372036854775807,11,BIG,9999999999999.99,\n',
          ].join(''),
        }),
        args: ['regulatory/tue', ...CHECKED],
        expected: { status: 'succeeded', read: 422, rejected: 1, checks: [{ failed: 1 }] },
        routine: 'large',
      },
      {
        files: snapshot('wed', { 'BRANCH.csv': `${BANK['BRANCH.csv']}7,Twice\nx,Bad\n` }),
        args: ['regulatory/wed', ...CHECKED],
        expected: { status: 'failed', rejected: 3 },
      },
      {
        files: snapshot('orphans', { 'CUSTOMER.csv': 'CUSTOMER_ID,NAME\n2,Only one\n' }),
        args: ['regulatory/orphans', ...CHECKED],
        expected: { status: 'failed', rejected: 2 },
      },
      {
        files: snapshot('thu', { 'CUSTOMER.csv': 'CUSTOMER_ID;NAME\n1;One\n2;Two\n' }),
        args: ['regulatory/thu', ...CHECKED],
        expected: { status: 'succeeded', read: 21 },
        routine: 'small',
      },
      {
        files: snapshot('fri', {
          'CUSTOMER.csv': bySpark('customers-snappy'),
          'CUSTOMER.2.csv': bySpark('customers-bzip2'),
          'CUSTOMER.3.csv': bySpark('customers-lz4'),
          'ACCOUNT.csv': zstdCompressSync(BANK['ACCOUNT.csv']),
          'BRANCH.csv': deflateSync(`${BANK['BRANCH.csv']}\n5 rows selected.\n`),
        }),
        args: ['regulatory/fri', ...CHECKED],
        expected: { status: 'succeeded', read: 28, rejected: 0 },
      },
    ],
  },
];
