import { expect, test } from 'vitest';
import { scd2 } from '../../../functions/scd2/job.ts';
import { bundled } from '../../../layers/base/bundled.ts';
import { duckdb } from '../../bench/timing.ts';
import { Histories } from '../../support/histories.ts';
import { Sandbox } from '../../support/sandbox.ts';

const mapped = (mappings) => ({ change: ({ sources }) => Object.assign(sources.a.column_mapping, mappings) });

test("the sample of Debezium's events gives its history", async () => {
  const box = new Sandbox();
  const run = await box.run(scd2, bundled('events/debezium'), {
    metadata: bundled('templates/scd2/debezium.json'),
  });
  expect(run).toMatchObject({ accepted: 5, warnings: [] });
  expect(
    await box.rows('SELECT CAST(COLUMNS(*) AS varchar) FROM policy_history ORDER BY policy_id, __start_at'),
  ).toEqual([
    ['7001', 'Millbrook Bakery', '1200.00', '2027-01-01', '2026-01-01 00:00:00', '2026-01-02 00:00:00.25'],
    ['7001', 'Millbrook Bakery', '1315.00', '2027-01-01', '2026-01-02 00:00:00.25', null],
    ['7002', 'Weir Street Garage', '860.50', '2027-01-01', '2026-01-01 00:00:00', '2026-01-03 00:00:00'],
  ]);
});

test('a path reads nested JSON and Parquet, JSON in a cell and a dotted column, digit for digit', async () => {
  const box = new Histories(
    { k: 'STRING', v: 'DECIMAL(30,10)', seq: 'LONG' },
    mapped({ k: { source_col: ['after.id', 'before.id'] }, v: { source_col: 'after.money.amount' } }),
  );
  const amount = '12345678901234567890.0123456789';
  const struct = `{id: 4, money: {amount: ${amount}::DECIMAL(30,10)}}`;
  await duckdb(':memory:', `COPY (SELECT ${struct} AS after, 1 AS seq) TO '${box.write('in/a/4.parquet', '')}'`);
  const run = await box.load({
    'a/1.json':
      `{"After": {"ID": 1.0, "money": {"amount": ${amount}}}, "seq": 1}\n` +
      '{"after": "text", "before": {"id": "007"}, "seq": 1}\n{"after": [1], "seq": 1}',
    'a/2.csv': `after,seq\n"{""id"": 2, ""money"": {""amount"": ${amount}}}",1\n`,
    'a/3.csv': `after.id,after.money.amount,seq\n3,${amount},1\n`,
  });
  expect(await box.rows('SELECT k, CAST(v AS varchar) FROM history ORDER BY k')).toEqual([
    ['007', null],
    ...['1', '2', '3', '4'].map((key) => [key, amount]),
  ]);
  expect([run.warnings, await box.rejects()]).toMatchObject([
    [],
    [{ line: 3, reason: 'a.after.id or before.id is null' }],
  ]);
});

test('a path that is misspelt is named', async () => {
  const box = new Histories({ k: 'STRING', v: 'STRING', seq: 'LONG' }, mapped({ v: { source_col: 'after.nmae' } }));
  const { warnings } = await box.load({ 'a/1.json': '{"k": 1, "seq": 1, "after": {"name": "x"}}' });
  expect(warnings).toEqual([expect.stringContaining('has a value at after.nmae')]);
  expect((await box.load({ 'a/2.csv': 'k,seq\n1,2\n' })).error).toContain('lacks the column after.nmae');
});

test.each([
  ['epoch_to_timestamp_s', '1767225600.25', '2026-01-01 00:00:00.25', '1767225600000'],
  ['epoch_to_timestamp', '-1', '1969-12-31 23:59:59.999', '1767225600000000'],
  ['epoch_to_timestamp_ms', '1767225600123', '2026-01-01 00:00:00.123', '2026-01-01'],
  ['epoch_to_timestamp_us', '253402300799999999', '9999-12-31 23:59:59.999999', '1767225600000000000'],
  ['epoch_days_to_date', '20454', '2026-01-01 00:00:00', '20454.5'],
])('%s reads %s as %s, and rejects %s', async (transform, good, time, bad) => {
  const box = new Histories({ k: 'INT', v: 'TIMESTAMP', seq: 'INT' }, mapped({ v: { source_col: 'v', transform } }));
  await box.load({ 'a.csv': `k,v,seq\n1,${good},1\n2,${bad},1\n3,,1\n` });
  expect(await box.rows('SELECT CAST(v AS varchar) FROM history ORDER BY k')).toEqual([[time], [null]]);
  expect(await box.rejects()).toMatchObject([{ line: 3, reason: expect.stringContaining('since 1970') }]);
});

test('partial updates add up within one moment, stop at a delete, and take no default', async () => {
  const columns = { k: 'INT', v: 'STRING', w: 'STRING', gone: 'BOOLEAN', seq: 'INT', lsn: 'INT' };
  const target = {
    sequence_by: ['seq', 'lsn'],
    delete_condition: 'gone',
    ...mapped({ w: { source_col: 'w', default: 'none' } }),
  };
  const box = new Histories(columns, { ...target, ignore_null_updates: true });
  const rows = ['1,a,x,,1,1', '1,b,,,2,9', '1,,y,,2,10', '1,b,y,true,3,1', '1,c,,,3,2', '1,,,,4,1'];
  expect((await box.load({ 'a.csv': `${Object.keys(columns)}\n${rows.join('\n')}` })).warnings).toEqual([]);
  expect(await box.history()).toEqual([
    [1, 'a', 'x', 1, 2],
    [1, 'b', 'y', 2, 3],
    [1, 'c', null, 3, null],
  ]);
  const { error } = await box.describe(columns, { ...target, sequence_by: 'seq' }).load();
  expect(error).toMatch(
    /sequence_by from \(seq, lsn\) to \(seq\); target.ignore_null_updates from \(true\) to \(false\)/,
  );
});
