import { expect, test } from 'vitest';
import { scd2 } from '../../../functions/scd2/job.ts';
import { bundled } from '../../../layers/base/bundled.ts';
import { Histories } from '../../support/histories.ts';

const mapped = (mappings, transforms) => (metadata) => {
  Object.assign(metadata.sources.a.column_mapping, mappings);
  metadata.transforms = transforms;
};

test('the samples give a history with a late event and a delete', async () => {
  const box = new Histories({});
  expect(await box.run(scd2, bundled('events/scd2'))).toMatchObject({ read: 9, accepted: 9, warnings: [] });
  const rows = await box.rows(`
    SELECT concat_ws(' ', customer_id, state, status, __start_at::date, __end_at::date)
    FROM unified_customer_scd2 ORDER BY customer_id, __start_at`);
  expect(rows.flat()).toEqual([
    'K100 VT pending 2024-02-12 2024-03-01',
    'K100 VT active 2024-03-01 2026-01-20',
    'K100 NH active 2026-01-20 2026-02-03',
    'K100 ME active 2026-02-03',
    'K200 OR active 2025-06-30 2026-01-01',
    'K200 OR dormant 2026-01-01 2026-02-03',
    'K300 NM active 2026-01-01',
  ]);
});

test('transforms read their formats in order, and give the type of the column', async () => {
  const change = mapped(
    {
      k: { source_col: 'Member No', transform: 'cast_int' },
      code: { source_col: 'Member No', transform: 'cast_string' },
      born: { source_col: 'dob', transform: 'to_date' },
      vip: { source_col: 'vip', transform: 'cast_boolean', default: 'n' },
      origin: { source_col: null, default: "o'reilly" },
      rate: { default: 1.5 },
      seq: { source_col: 'at', transform: 'to_timestamp' },
    },
    {
      to_date: { formats: ['dd/MM/yyyy', 'dd-MMM-yyyy'] },
      to_timestamp: { formats: ["yyyy-MM-dd'T'HH:mm:ss.SSSZ", 'dd.MM.yy h:mm a'] },
      cast_boolean: { true_values: ['Y', 1], false_values: ['N'] },
    },
  );
  const columns = {
    k: 'STRING',
    code: 'STRING',
    born: 'DATE',
    vip: 'BOOLEAN',
    origin: 'STRING',
    rate: 'DECIMAL(4,2)',
    seq: 'TIMESTAMP',
  };
  const box = new Histories(columns, { change });
  await box.load({
    'a.csv': `member_no,DOB,vip,at
007,02/03/1990,y,2026-01-01T10:00:00.250+0200
8,05-jan-1985,,31.01.26 1:05 PM
9,1970-01-02,true,2026-01-01 00:00:00.000001
1,03/13/1990,Y,2026-01-01
2,,maybe,2026-01-01
2.5,,,2026-01-01
`,
  });
  expect(await box.history()).toEqual([
    ['7', '007', '1990-03-02', true, "o'reilly", 1.5, '2026-01-01T08:00:00.25Z', null],
    ['8', '8', '1985-01-05', false, "o'reilly", 1.5, '2026-01-31T13:05:00Z', null],
    ['9', '9', '1970-01-02', true, "o'reilly", 1.5, '2026-01-01T00:00:00.000001Z', null],
  ]);
  expect((await box.rejects()).map(({ line, reason }) => [line, reason])).toEqual([
    [5, 'a.dob is not a date in a format of to_date'],
    [6, 'a.vip is not one of the values of cast_boolean'],
    [7, 'a.Member No is not a 32-bit integer'],
  ]);
});

test('a bad row is rejected with its file, line and column, and a delete needs only its key and sequence', async () => {
  const change = (metadata) => Object.assign(metadata.target_schema.columns.n, { nullable: false });
  const box = new Histories(
    { k: 'STRING', n: 'INT', Op: 'STRING', seq: 'INT' },
    { delete_condition: 'lower(OP) rlike "^d"', change },
  );
  const run = await box.load({ 'a.csv': 'k,n,op,seq\n1,5,,1\n1,,Del,2\n2,,U,1\n ,1,U,1\n3,1,D,\n4,x,U,1\n' });
  expect(run).toMatchObject({ status: 'succeeded', read: 6, accepted: 2, rejected: 4 });
  expect(await box.query('FROM history')).toEqual([{ k: '1', n: 5, __start_at: 1, __end_at: 2 }]);
  expect((await box.rejects()).map(({ file, line, reason }) => [file, line, reason])).toEqual(
    ['a.n is null', 'a.k is null', 'a.seq is null', 'a.n is not a 32-bit integer'].map((reason, n) => [
      box.path('in/a.csv'),
      n + 4,
      reason,
    ]),
  );
});

test('a column may have any name, also one that Millrace uses inside', async () => {
  const names = ['run_id', 'record_no', 'reject_reason', 'column_0', 'select', 'it\'s "odd"', 'events', 'found'];
  const box = new Histories({
    k: 'TIMESTAMP',
    ...Object.fromEntries(names.map((name) => [name, 'STRING'])),
    seq: 'INT',
  });
  const row = (value, seq) =>
    JSON.stringify({ k: '1969-12-31 23:59:59.999999', ...Object.fromEntries(names.map((name) => [name, value])), seq });
  await box.load({ 'a/1.jsonl': row('x', 1) });
  await box.load({ 'a/2.jsonl': row('y', 2) });
  await box.load({}, { rebuild: true });
  const key = '1969-12-31T23:59:59.999999Z';
  expect(await box.history()).toEqual([
    [key, ...names.map(() => 'x'), 1, 2],
    [key, ...names.map(() => 'y'), 2, null],
  ]);
});

test('a bad mapping names the missing column and those found, and a folder without sources says so', async () => {
  const box = new Histories({ k: 'STRING', seq: 'INT' });
  expect(await box.load({ 'other.csv': 'k,seq\n1,1\n' })).toMatchObject({
    status: 'skipped',
    warnings: [expect.stringContaining('lacks a.* or a/. It holds other.csv.')],
  });
  expect((await box.load({ 'a.csv': 'id,seq\n1,1\n' })).error).toMatch(/lacks the column k.*found are: id, seq/);
});

const set = (path, value) => (metadata) => {
  const keys = path.split('.');
  const last = keys.pop();
  keys.reduce((part, key) => (part[key] ??= {}), metadata)[last] = value;
};

test.each([
  ['target.keys', undefined, 'It is required'],
  ['target.keys', ['nope'], 'no column nope. It has k, v, seq'],
  ['target.sequence_by', 'v', 'v is a STRING'],
  ['target.except_columns', ['k'], 'k is a key'],
  ['target.scd_type', 3, 'Expected 1 or 2'],
  ['target.table_name', 'a.b', 'letters, digits and _'],
  ['target.delete_conditon', 'true', 'There is no such key'],
  ['target.delete_condition', 'gone = true', 'gone'],
  ['target.delete_condition', "v = 'x'; DROP TABLE history", 'At line 1, column 8'],
  ['target_schema.columns.v.dtype', 'DECIMAL(40,2)', 'not DECIMAL(40,2)'],
  ['target_schema.columns.V', { dtype: 'INT' }, 'listed twice'],
  ['target_schema.columns.__END_AT', { dtype: 'INT' }, 'uses this name itself'],
  ['sources', {}, 'Name a source'],
  ['sources.a.table_name', '../a', 'name of a file or folder'],
  ['sources.a.column_mapping.k', {}, 'needs a source_col or a default'],
  ['sources.a.column_mapping.w', { source_col: 'w' }, 'no column w'],
  ['sources.a.column_mapping.v.transform', 'upper', 'not upper'],
  ['sources.a.column_mapping.seq.transform', 'to_date', 'to_date cannot give a LONG'],
  ['sources.a.column_mapping.seq.default', '9223372036854775808', 'Expected a LONG'],
  ['transforms.to_date.formats', ['YYYY-ww'], 'YYYY in a date pattern'],
  ['transforms.cast_boolean', { true_values: ['y'], false_values: ['Y'] }, 'y is listed as true and as false'],
])('metadata whose %s is %j is refused by file and key', async (key, value, why) => {
  const box = new Histories({ k: 'STRING', v: 'STRING', seq: 'LONG' }, { change: set(key, value) });
  const error = await box.load().catch((error) => error);
  expect(error.constructor.name).toBe('ConfigurationError');
  expect(error.message).toContain(`metadata.json, ${key}`);
  expect(error.message).toContain(why);
});

test('the command exits with 2 for bad metadata', async () => {
  const box = new Histories({ k: 'STRING' });
  expect(await box.cli('scd2', 'in', '--metadata', 'metadata.json')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('metadata.json, target.sequence_by'),
  });
});
