import { GetTableVersionsCommand, GlueClient } from '@aws-sdk/client-glue';
import { beforeEach, describe, expect, test } from 'vitest';
import { S3Store } from '../../layers/adapters/aws/s3-store.ts';
import { columns, sql } from '../../layers/sql/index.ts';
import { Drill } from '../support/drill.ts';
import { kafkaEvent } from '../support/kafka-event.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { splitQueryScenario } from '../support/scenarios.ts';
import { data, delivered, drop, listen, ON_STACK, observe, outputs, reset, s3, start, trino } from './deployed.ts';
import { openAthena, STACK } from './stack-runtime.ts';

/* The safe defaults, where they work otherwise on AWS than on a laptop. */

const EVENTS = `${outputs.Database}.event_meta`;
const rowsOf = async (text) => (await trino(text)).rows;
const lastRun = async (act) => (await observe(act)).runs.at(-1);
const load = (name, text) => lastRun(() => drop({ [`mismo/${name}`]: text }));
const documents = async () =>
  Promise.all((await delivered.list('mismo/')).map(async (key) => String(await delivered.get(key))));

beforeEach(reset);

test('an ambiguous drop stops, loads with one flag, and its convention is remembered for the next', async () => {
  const dated = (id) => event(id, { effective_date: '05/06/2026' });
  const sent = await listen();
  expect((await load('a.dat', dated('A'))).failure.message).toMatch(/a.dat has at line 1 .*--date-order/);
  expect(JSON.stringify(await sent())).not.toContain('05/06/2026');
  const path = `s3://${outputs.DropBucket}/mismo/a.dat`;
  expect(await new Sandbox().cli('mismo', path, '--date-order', 'day-first', ...ON_STACK)).toMatchObject({ status: 0 });
  expect((await load('b.dat', dated('B'))).conventions).toMatchObject([{ reading: 'day-first', basis: 'remembered' }]);
  expect(await rowsOf(`SELECT effective_date FROM ${EVENTS}`)).toEqual([['2026-06-05'], ['2026-06-05']]);
});

test('a daily key is reprocessed from one load on, and a rollback restores the documents', async () => {
  await load('daily.dat', event('MONDAY', { new_rate: 1.25 }));
  const wrong = await load('daily.dat', event('TUESDAY', { new_rate: 32.5 }));
  await load('daily.dat', event('TUESDAY', { new_rate: 3.25 }));
  const reprocess = (more) => lastRun(() => start('mismo', { paths: ['mismo/daily.dat'], reprocess: true, ...more }));
  const rates = async () => (await documents()).map((text) => />(\d+\.\d+)</.exec(text)[1]).sort();

  expect((await reprocess()).failure.message).toMatch(/3 loads.*--since/);
  const { runId } = await reprocess({ since: wrong.runId });
  expect(await rates()).toEqual(['1.25', '3.25']);
  await observe(() => start('rollback', { target: 'mismo', parameters: { run: runId } }));
  expect(await rates()).toEqual(['1.25', '32.5']);
});

describe('a run', () => {
  const resync = () => lastRun(() => start('mismo', { paths: ['mismo/'], resync: true }));
  const ids = async () => (await rowsOf(`SELECT event_id FROM ${EVENTS} ORDER BY 1`)).flat();

  test('takes a compaction for no change, stops at a write by someone else, and goes on after a resync', async () => {
    await load('a.dat', event('A'));
    await load('b.dat', event('B'));
    await trino(`ALTER TABLE ${EVENTS} EXECUTE optimize`);
    expect((await load('c.dat', event('C'))).status).toBe('succeeded');
    await trino(`DELETE FROM ${EVENTS} WHERE event_id = 'B'`);
    expect((await load('d.dat', event('D'))).failure.message).toMatch(/event_meta is at version.*--resync/);
    expect([(await resync()).status, await ids()]).toEqual(['succeeded', ['A', 'B', 'C', 'D']]);
    expect(await rowsOf(`SELECT count(*) FROM ${outputs.Database}.kafka_event`)).toEqual([['4']]);
  });

  test('stops without its ledger, and goes on after a resync', async () => {
    await load('a.dat', event('A'));
    await data.removeFolder('ledger/');
    expect((await load('b.dat', event('B'))).failure.message).toContain('--resync');
    expect([(await resync()).status, await ids()]).toEqual(['succeeded', ['A', 'B']]);
  });
});

describe("curate's upsert on Athena", () => {
  function curating(flatten_command, watermark) {
    const flatten_instructions = [{ destination_tablename: 'orders', flatten_command }];
    const options = { ...splitQueryScenario.options, flatten_instructions, incremental: 'y', pkey: 'id', watermark };
    const drill = new Drill({ ...splitQueryScenario, options: { ...options, field_types: {} } }, STACK);
    return (name, ...records) => drill.loadOnly({ [name]: records.map((record) => JSON.stringify(record)).join('\n') });
  }
  const stored = (column) => rowsOf(`SELECT ${column} FROM ${outputs.Database}_silver_api.orders ORDER BY 1`);

  test('empties a key whose list is empty, and compares a text watermark as a number', async () => {
    const load = curating('select id, mark, explode(items) as item from json', 'mark');
    await load('1.json', { id: 1, mark: '9', items: ['gone'] }, { id: 2, mark: '9', items: ['old'] });
    await load('2.json', { id: 1, mark: '11', items: [] }, { id: 2, mark: '10', items: ['new'] });
    expect((await load('3.json', { id: 1, mark: '10', items: ['late'] })).failure).toBeUndefined();
    expect(await stored('item')).toEqual([['new']]);
  });

  test('lets no copy of an old file overwrite a newer row', async () => {
    const load = curating('select id, v from json');
    await load('1.json', { id: 1, v: 'january' });
    await load('2.json', { id: 1, v: 'february' });
    expect((await load('copy.json', { id: 1, v: 'january' })).failure.message).toContain('-w');
    expect(await stored('v')).toEqual([['february']]);
  });
});

test('a batch that Lambda has given up is loaded from its bucket, with a notification', async () => {
  const value = JSON.stringify({ policy: 'P', line_no: 1, premium: 5, op: 'U', at: '2026-03-01 10:00:00' });
  const payload = JSON.stringify(kafkaEvent('policy-changes', [{ partition: 0, offset: 3, value }]));
  const record = JSON.stringify({ requestContext: { condition: 'RetryAttemptsExhausted' }, payload });
  const undelivered = new S3Store({ client: s3, bucket: outputs.UndeliveredBucket });
  const sent = await listen();
  const run = await lastRun(() => undelivered.put('aws/lambda/mapping/2026/03/01/2026-03-01T10.00.00-1', record));
  expect([run.accepted, await rowsOf(`SELECT policy FROM ${outputs.Database}.policies`)]).toEqual([1, [['P']]]);
  expect((await sent()).map(({ Message }) => Message)).toContainEqual(expect.stringContaining('1 Kafka record'));
});

test('maintenance writes a table with microseconds anew once it has many files', async () => {
  const table = { name: 'timed', columns: columns({ n: 'int', seen: 'timestamp' }) };
  const name = `${outputs.Database}.timed`;
  const open = () => openAthena(data, { job: 'test', runId: crypto.randomUUID(), step: 'write' });
  const row = (n) => `SELECT ${n}, TIMESTAMP '2026-03-01 10:00:00.000001'`;
  const state = () =>
    rowsOf(`SELECT count(*), max(seen), (SELECT count(*) FROM ${outputs.Database}."timed$files") FROM ${name}`);
  await open().replace(table, sql`SELECT 0 AS n, TIMESTAMP '2026-03-01 10:00:00.000001' AS seen`);
  const first = await open().version(table);
  for (const n of range(12)) await trino(`INSERT INTO ${name} ${row(n)}`);

  await open().maintain(table);
  const entry = { DatabaseName: outputs.Database, TableName: 'timed' };
  const { TableVersions } = await new GlueClient({}).send(new GetTableVersionsCommand(entry));
  expect(await state()).toEqual([['13', '2026-03-01 10:00:00.000001', '13']]);
  expect(TableVersions.length).toBeLessThan(13);

  for (const n of range(90)) await trino(`INSERT INTO ${name} ${row(n)}`);
  await open().maintain(table);
  const [[count, seen, files]] = await state();
  expect([count, seen, Number(files) < 5]).toEqual(['103', '2026-03-01 10:00:00.000001', true]);
  await open().restore(table, first);
  expect((await state())[0][0]).toBe('1');
});
