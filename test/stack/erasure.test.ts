import { GetBucketPolicyCommand, PutBucketPolicyCommand } from '@aws-sdk/client-s3';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { QUERY_RESULTS } from '../../layers/adapters/aws/names.ts';
import { account, address, contractFiles, DAY, party } from '../support/contracts.ts';
import { countsOf } from '../support/erasure.ts';
import { jsonLines } from '../support/pipelines.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import {
  data,
  delivered,
  drop,
  functionLogs,
  ON_STACK,
  observe,
  outputs,
  reset,
  s3,
  start,
  trino,
} from './deployed.ts';
import { consume } from './services/kafka.ts';
import { objectsHolding } from './stored-bytes.ts';

beforeAll(reset);

/** It is in every text of one subject, and in nothing else. */
const MARK = 'Zqxk';
const ID = `${MARK}-1`;
const LISTED = ['event_meta', 'policies', 'sbdl_kafka_contracts', 'moves', 'stock', 'stock_history', 'stock_report'];

/** The drops of a day, in which each job has the subject, one other and, if it can, a reject of the subject's. */
function dropsOf(day) {
  const [own, at] = [`${MARK}${day}`, `2026-02-0${day}T10:00:00Z`];
  const accounts = [account(ID, { title1: own }), account('K2', { title1: `Lund${day}` })];
  const contracts = {
    ...contractFiles(accounts, [party(ID, { id: own })], [address(own, { city: own })]),
    _SUCCESS: '',
  };
  return {
    [`mismo/${day}.dat`]: [
      event(`E${own}`, { source_system: own }, { loan: ID }),
      event(`R${own}`, { new_rate: null }, { loan: ID }),
      event(`E${day}`, {}, { loan: 'K2' }),
    ].join(''),
    [`scd2/stream/${day}.csv`]: policyEvents([
      [ID, day, day],
      ['K2', day, day],
      [ID, own, day],
    ]),
    [`bronze/API/ORDERS/${day}.json`]: jsonLines({ id: ID, at, note: own }, { id: 'K2', at, note: 'Lund' }),
    [`landing/moves/${day}.json`]: jsonLines(...[ID, 'K2'].map((sku) => ({ sku, qty: day, at, op: 'U' }))),
    ...Object.fromEntries(Object.entries(contracts).map(([name, text]) => [`sbdl/${DAY}/${name}`, text])),
  };
}

async function othersRows() {
  const tables = [...LISTED.map((name) => `${outputs.Database}.${name}`), `${outputs.Database}_silver_api.orders`];
  const all = await Promise.all(tables.map((table) => trino(`SELECT * FROM ${table}`)));
  return all.map(({ rows }) =>
    rows
      .map((row) => JSON.stringify(row))
      .filter((row) => row.includes('K2'))
      .sort(),
  );
}

async function erase(...args) {
  let result = {};
  const observed = await observe(async () => {
    result = await new Sandbox().cli('erase', ...args, '--json', ...ON_STACK);
  });
  return { ...observed, ...result, receipt: JSON.parse(result.stdout) };
}

test('a subject leaves every object and version, gets a tombstone, and does not come back', async () => {
  await observe(() => drop(dropsOf(1)));
  const { runs } = await observe(() => drop(dropsOf(2)));
  // The rollback leaves the second day's document as an old version.
  const { runId } = runs.find(({ job }) => job === 'mismo');
  await observe(() => start('rollback', { target: 'mismo', parameters: { run: runId } }));
  // Athena keeps each query's result as a file, which its stand-in does not.
  await data.put(`${QUERY_RESULTS}planted.csv`, `"sku"\n"${ID}"\n`);
  const [others, marked] = [await othersRows(), await objectsHolding(MARK)];
  expect(others.map(({ length }) => length > 0)).not.toContain(false);
  for (const place of ['data/tables/', 'data/rejects/', `output/mismo/.*E${MARK}2`])
    expect(marked.join('\n')).toMatch(new RegExp(place));

  const { status, stdout, stderr, receipt, executions, queries } = await erase('customer', ID);
  expect([status, await objectsHolding(MARK), await othersRows()], stderr).toEqual([0, [], others]);
  expect(countsOf(receipt, 'rows')).toMatchObject({ event_meta: 1, policies: 2, moves: 2, 'silver_api.orders': 1 });
  expect(receipt.outOfReach).toContainEqual({ what: 'input', name: expect.stringContaining('mismo/1.dat') });
  expect(await delivered.list('mismo/')).toEqual([expect.stringContaining('E1')]);
  expect(
    stdout + stderr + JSON.stringify([executions, queries]) + (await functionLogs(receipt.runs[0].runId)),
  ).not.toContain(MARK);
  const ownEvents = async () => (await consume(process.env.KAFKA_PLAIN, 'contracts')).filter(({ key }) => key === ID);
  const isTombstone = ({ value }) => value === 'null';
  expect((await ownEvents()).map(isTombstone)).toEqual([false, false, true]);

  const later = await observe(() => drop(dropsOf(3)));
  expect(later.runs.map(({ job, status, skipped }) => `${job} ${status} ${skipped}`).sort()).toEqual([
    'curate succeeded 1',
    'mismo succeeded 2',
    'pipeline succeeded 1',
    'sbdl succeeded 1',
    'scd2 succeeded 2',
  ]);
  expect([await objectsHolding(MARK), (await ownEvents()).length]).toEqual([[], 3]);
});

test('an erasure fails while the old files cannot be deleted, and succeeds once they can', async () => {
  const Bucket = outputs.DataBucket;
  await observe(() => drop({ 'mismo/kept.dat': event('E9', { source_system: 'Vwxk' }, { loan: 'K9' }) }));
  const { Policy } = await s3.send(new GetBucketPolicyCommand({ Bucket }));
  const allow = () => s3.send(new PutBucketPolicyCommand({ Bucket, Policy }));
  onTestFinished(allow);
  const denial = {
    Effect: 'Deny',
    Principal: '*',
    Action: 's3:DeleteObject',
    Resource: `arn:aws:s3:::${Bucket}/tables/*`,
  };
  await s3.send(
    new PutBucketPolicyCommand({ Bucket, Policy: JSON.stringify({ Version: '2012-10-17', Statement: [denial] }) }),
  );

  const refused = await erase('borrower', 'K9');
  expect([refused.status, refused.receipt.error]).toEqual([1, expect.stringContaining('could not be deleted')]);
  expect(await objectsHolding('Vwxk')).not.toEqual([]);
  await allow();
  expect([(await erase('borrower', 'K9')).status, await objectsHolding('Vwxk')]).toEqual([0, []]);
});
