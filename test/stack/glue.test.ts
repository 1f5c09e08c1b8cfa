import { DeleteTableCommand, GetTableCommand, GlueClient, UpdateTableCommand } from '@aws-sdk/client-glue';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { beforeEach, expect, test } from 'vitest';
import { sbdl } from '../../functions/sbdl/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { S3Store } from '../../layers/adapters/aws/s3-store.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { account, address, contractFiles, DAY, party } from '../support/contracts.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import { data, observe, reset, s3, start, trino } from './deployed.ts';
import { fire, scheduledInputs } from './schedules.ts';
import { atHome, eventsOf, onStack } from './table-contents.ts';

const lake = new S3Store({ client: s3, bucket: 'lake' });

beforeEach(async () => {
  await reset();
  await s3.send(new CreateBucketCommand({ Bucket: 'lake' }));
  await trino("CREATE SCHEMA IF NOT EXISTS lake WITH (location = 's3://lake/')");
  for (const [table] of (await trino('SHOW TABLES FROM lake')).rows) await trino(`DROP TABLE lake.${table}`);
  await lake.removeFolder('');
});

/** A query for the rows of a CSV text with no quotes, as text unless a type is given. */
function rowsOf(csv, types) {
  const [header, ...rows] = csv
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  const values = rows.map(
    (row) => `(${row.map((value) => (value ? `'${value.replace(/T(.*)Z$/, ' $1')}'` : 'NULL'))})`,
  );
  // Hive wants its partition column last.
  const names = header.toSorted((a, b) => (a === 'load_date') - (b === 'load_date'));
  const typed = names.map((name) => `CAST(CAST("${name}" AS varchar) AS ${types[name] ?? 'varchar'}) AS "${name}"`);
  return `SELECT ${typed} FROM (VALUES ${values}) AS given (${header.map((name) => `"${name}"`)})`;
}

test("sbdl reads the partition of its schedule's day in the environment's zone, and no other", async () => {
  const files = contractFiles(
    [
      account('41'),
      account('42', { title2: 'Weir' }),
      account('43', { active: 0 }),
      account('44', { date: '2026-03-02' }),
    ],
    [party('41'), party('41', { id: 'P2' }), party('42', { date: '2026-03-02' })],
    [address('P1'), address('P2', { date: '2026-03-02' })],
  );
  const types = {
    active_ind: 'tinyint',
    account_start_date: 'timestamp(3)',
    relation_start_date: 'timestamp(3)',
    address_start_date: 'date',
  };
  for (const [file, csv] of Object.entries(files)) {
    const rows = rowsOf(csv, { ...types, load_date: file === 'accounts.csv' ? 'varchar' : 'date' });
    await trino(
      `CREATE TABLE lake.${file.replace('.csv', '')}
        WITH (format = 'PARQUET', partitioned_by = ARRAY['load_date']) AS ${rows}`,
    );
  }
  const nextDay = (await lake.list('')).filter((key) => key.includes('load_date=2026-03-02/'));
  expect(nextDay).toHaveLength(3);
  const kept = await Promise.all(nextDay.map(async (key) => [key, await lake.get(key)]));
  for (const key of nextDay) await lake.put(key, 'not Parquet at all');
  await expect(trino('SELECT * FROM lake.accounts'), 'a query that opens those files').rejects.toThrow();

  const { runs } = await observe(() => fire('sbdl', '2026-03-02T03:00:00Z'));
  expect(runs).toMatchObject([
    { status: 'succeeded', read: 3, accepted: 2, skipped: 1, sent: 2, request: { settings: { loadDate: DAY } } },
  ]);
  const box = new Sandbox();
  await box.run(sbdl, box.writeAll('in', files), { loadDate: DAY, timeZone: 'Europe/Paris' });
  expect(await onStack({ name: 'sbdl_kafka_contracts' })).toEqual(await atHome(box, { name: 'sbdl_files_contracts' }));

  const on = async (loadDate) => (await observe(() => start('sbdl', { parameters: { loadDate } }))).runs;
  expect(await on(DAY)).toMatchObject([{ status: 'skipped' }]);
  for (const [key, content] of kept) await lake.put(key, content);
  expect((await on('2026-03-05'))[0].failure.message).toMatch('The dates found are: 2026-03-01, 2026-03-02.');
});

test.each([
  ['Iceberg', 'iceberg.', 'timestamp(6)'],
  ['Hive', '', 'varchar'],
])(
  'scd2 loads a one-time table once, and of a growing %s table what is new, late rows too',
  async (_, catalog, time) => {
    const box = new Sandbox();
    const typed = (events) =>
      rowsOf(policyEvents(events), { line_no: 'integer', premium: 'double', seen: time, at: time, _version: 'bigint' });
    const run = async (hour) => {
      const inputs = await scheduledInputs('scd2', `2026-03-01T0${hour}:00:00Z`);
      const input = inputs.find(({ target }) => target === 'policies');
      // The schedule fires twice at once.
      return (await observe(() => Promise.all([start('scd2', input), start('scd2', input)]))).runs;
    };
    const legacy = [
      ['A', 1, 10],
      ['B', 7.5, 10],
    ];
    const early = [
      ['A', 2, 30],
      ['B', 0, 40, 'D'],
    ];
    const late = [
      ['A', 9, 20],
      ['', 1, 1],
    ];
    await trino(`CREATE TABLE ${catalog}lake.legacy AS ${typed(legacy)}`);
    expect((await run(1))[0].failure.message).toBe('The Glue catalog has no table lake.stream.');
    await trino(`CREATE TABLE ${catalog}lake.stream AS ${typed(early)}`);
    expect(await run(2)).toMatchObject([{ status: 'succeeded', read: 4 }]);

    await trino(`INSERT INTO lake.legacy ${typed([['C', 1, 1]])}`);
    await trino(`INSERT INTO lake.stream ${typed(late)}`);
    expect(await run(3)).toMatchObject([
      { status: 'succeeded', read: 2, rejected: 1, inputs: [{ file: 'lake.stream' }] },
    ]);
    expect(await run(4)).toMatchObject([{ status: 'skipped' }]);

    const files = { 'legacy.csv': policyEvents(legacy), 'stream.csv': policyEvents([...early, ...late]) };
    await box.run(scd2, box.writeAll('in', files), { metadata: bundled('test/stack/scd2-policies.json') });
    expect(await onStack({ name: 'policies' })).toEqual(await atHome(box, { name: 'policies' }));
    const log = { name: 'policies__events' };
    expect(eventsOf(await onStack(log))).toEqual(eventsOf(await atHome(box, log)));
    expect(await data.list('work/')).toEqual([]);
  },
);

test('a missing column is named, with its table', async () => {
  for (const table of ['legacy', 'stream']) await trino(`CREATE TABLE lake.${table} AS SELECT 'A' AS policy`);
  const { executions } = await observe(() => start('scd2', { target: 'policies' }));
  expect(executions).toMatchObject([
    { status: 'FAILED', cause: expect.stringContaining('lake.legacy lacks the columns line_no, premium') },
  ]);
});

test('a view is refused as a growing table, and the table beside it is not committed', async () => {
  const rows = rowsOf(policyEvents([['A', 1, 1]]), {});
  await trino(`CREATE TABLE lake.legacy AS ${rows}`);
  await trino(`CREATE TABLE lake.stream AS ${rows}`);
  const glue = new GlueClient({});
  const { Table } = await glue.send(new GetTableCommand({ DatabaseName: 'lake', Name: 'stream' }));
  const TableInput = { Name: 'stream', TableType: 'VIRTUAL_VIEW', StorageDescriptor: Table.StorageDescriptor };
  await glue.send(new UpdateTableCommand({ DatabaseName: 'lake', TableInput }));
  const { runs } = await observe(() => start('scd2', { target: 'policies' }));
  await glue.send(new DeleteTableCommand({ DatabaseName: 'lake', Name: 'stream' }));
  expect(runs).toMatchObject([{ failure: { message: expect.stringContaining('lake.stream is a view') } }]);
  expect([await data.list('tables/'), await data.list('ledger/')]).toEqual([[], []]);
});
