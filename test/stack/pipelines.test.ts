import { beforeEach, expect, test } from 'vitest';
import { until } from '../support/until.ts';
import { athena, data, drop, observe, outputs, reset, start, trino } from './deployed.ts';

beforeEach(reset);

const joins = (name, ...rows) => drop({ [`scd2/joins/${name}.csv`]: `member,tier,seq\n${rows.join('\n')}\n` });
const rowsOf = async (table) => (await trino(`SELECT * FROM ${outputs.Database}.${table}`)).rows.map(String).sort();
const outcomes = ({ runs }) => runs.map(({ scope, status }) => `${scope} ${status}`);

test('a drop goes through scd2 and two pipelines, and so does its rollback', async () => {
  const first = await observe(() => joins(1, 'a,gold,1', 'b,gold,1', 'c,basic,1'));
  expect(outcomes(first)).toEqual(['scd2-members succeeded', 'pipeline-gold succeeded', 'pipeline-top succeeded']);
  expect([await rowsOf('members_by_tier'), await rowsOf('largest_tier')]).toEqual([['basic,1', 'gold,2'], ['gold']]);

  const second = await observe(() => joins(2, 'b,basic,2'));
  expect(second.runs[1]).toMatchObject({ status: 'succeeded', read: 1 });
  expect([await rowsOf('members_by_tier'), await rowsOf('largest_tier')]).toEqual([['basic,2', 'gold,1'], ['basic']]);
  expect(await rowsOf('member_changes')).toEqual(['a,gold', 'b,basic', 'b,gold', 'c,basic']);

  const [{ scope, runId }] = second.runs;
  const undone = await observe(() => start('rollback', { target: scope, parameters: { run: runId } }));
  expect(undone.runs[1].failure.message).toContain('--full-refresh member_changes');
  await observe(() => start('pipeline', { target: 'gold', parameters: { fullRefresh: ['member_changes'] } }));
  expect(await rowsOf('member_changes')).toEqual(['a,gold', 'b,gold', 'c,basic']);
  await observe(() => start('pipeline', { target: 'gold' }));
  expect(await rowsOf('largest_tier')).toEqual(['gold']);
});

test('a table that is written while its reader runs starts the reader again', async () => {
  await athena([{ kind: 'slow', matching: 'members_by_tier', times: 1, seconds: 8 }]);
  const observed = await observe(async () => {
    await joins(1, 'a,gold,1');
    await until('the pipeline to run', async () => (await data.list('work/pipeline/')).length > 1, 120);
    await joins(2, 'b,gold,1');
  });
  expect(observed.executions.map(({ status }) => status)).not.toContain('FAILED');
  expect([await rowsOf('members_by_tier'), await rowsOf('member_changes')]).toEqual([['gold,2'], ['a,gold', 'b,gold']]);
});
