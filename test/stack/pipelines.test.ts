import { beforeEach, expect, test } from 'vitest';
import { publish } from '../../functions/publish/job.ts';
import { failing } from '../support/faults.ts';
import { Published, rebuilt } from '../support/published.ts';
import { until } from '../support/until.ts';
import { athena, data, drop, observe, outputs, reset, start, trino } from './deployed.ts';
import { consume, createTopic } from './services/kafka.ts';

beforeEach(reset);

const snapshot = (seq, ...rows) => ({
  [`scd2/joins/${seq}.csv`]: `member,tier,seq\n${rows.map((row) => `${row},${seq}\n`).join('')}`,
});
const rowsOf = async (table, columns = '*') =>
  (await trino(`SELECT ${columns} FROM ${outputs.Database}.${table}`)).rows.map(String).sort();
const tiers = () => rowsOf('members_by_tier', 'tier, members');
const consumed = async (topic) =>
  rebuilt((await consume(process.env.KAFKA_PLAIN, topic)).map(({ value }) => JSON.parse(value)));

/** What a consumer has if a laptop does the same. */
async function onLaptop(files) {
  const box = new Published();
  box.writeAll('.', files);
  await box.cli('scd2', 'scd2', '--metadata', `${import.meta.dirname}/scd2-members.json`);
  await box.cli('pipeline', `${import.meta.dirname}/pipelines/gold`);
  await box.publish(undefined, { table: 'members_by_tier', key: 'tier', timeZone: 'America/New_York' });
  return rebuilt(box.events());
}

test('a snapshot goes through scd2 and two pipelines to a topic, and so does its rollback', async () => {
  const files = [snapshot(1, 'a,gold', 'b,gold', 'c,basic'), snapshot(2, 'a,silver', 'b,silver')];
  const first = await observe(() => drop(files[0]));
  expect(first.runs.map(({ job, status }) => `${job} ${status}`).sort()).toEqual(
    ['pipeline', 'pipeline', 'publish', 'scd2'].map((job) => `${job} succeeded`),
  );
  expect([await tiers(), await rowsOf('largest_tier')]).toEqual([['basic,1', 'gold,2'], ['gold']]);

  const second = await observe(() => drop(files[1]));
  expect(second.runs[1]).toMatchObject({ status: 'succeeded', read: 2 });
  expect([await tiers(), await rowsOf('largest_tier')]).toEqual([['silver,2'], ['silver']]);
  expect(await rowsOf('member_changes')).toEqual(['a,gold', 'a,silver', 'b,gold', 'b,silver', 'c,basic']);
  const had = await consumed('tiers');
  expect([Object.keys(had), had]).toEqual([['silver'], await onLaptop(Object.assign({}, ...files))]);

  const [{ scope, runId }] = second.runs;
  const undone = await observe(() => start('rollback', { target: scope, parameters: { run: runId } }));
  expect(undone.runs[1].failure.message).toContain('--full-refresh member_changes');
  await observe(() => start('pipeline', { target: 'gold', parameters: { fullRefreshAll: true } }));
  expect([await rowsOf('member_changes'), await rowsOf('largest_tier')]).toEqual([
    ['a,gold', 'b,gold', 'c,basic'],
    ['gold'],
  ]);
  expect(await consumed('tiers')).toEqual(await onLaptop(files[0]));
});

test('a table that is written while its reader runs starts the reader again', async () => {
  await athena([{ kind: 'slow', matching: 'members_by_tier', times: 1, seconds: 8 }]);
  const observed = await observe(async () => {
    await drop(snapshot(1, 'a,gold'));
    await until('the pipeline to run', async () => (await data.list('work/pipeline/')).length > 1, 120);
    await drop(snapshot(2, 'a,gold', 'b,gold'));
  });
  expect(observed.executions.map(({ status }) => status)).not.toContain('FAILED');
  expect([await tiers(), await rowsOf('member_changes')]).toEqual([['gold,2'], ['a,gold', 'a,gold', 'b,gold']]);
});

test("the broker's consumer has the table after changes, a run that dies and a rollback", async () => {
  await createTopic(process.env.KAFKA_PLAIN, 'things');
  const box = new Published();
  const options = { topic: 'things', changes: true, brokers: process.env.KAFKA_PLAIN };
  const load = (from, v, more) =>
    box.publish(`SELECT id, ${v} AS v FROM range(${from}, ${from + 3})`, { ...options, ...more });
  await load(0, 1);
  expect((await load(1, 2, { wrap: failing(/warehouse.upsert/) })).status).toBe('failed');
  expect((await box.rollBack(publish, await load(2, 3))).status).toBe('succeeded');
  await load(0, 3);
  expect(await consumed('things')).toEqual({ 0: { id: 0, v: 3 }, 1: { id: 1, v: 3 }, 2: { id: 2, v: 3 } });
});
