import { expect, test } from 'vitest';
import { catalog } from '../../../functions/catalog.ts';
import { patternsOf } from '../../../infra/constructs/table-patterns.ts';
import { FolderStore } from '../../../layers/adapters/local/folder-store.ts';
import { planDeployment } from '../../../layers/config/plan-deployment.ts';
import { pathToLoad } from '../../../layers/config/routes.ts';
import { Inbox } from '../../../layers/core/inbox/inbox.ts';
import { deploy } from '../../support/machine.ts';
import { event, range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';

/** An environment with mismo, and a pipeline of one materialized view for each entry. */
function plan(views, options) {
  const box = new Sandbox();
  const pipeline = Object.entries(views).map(([name, from]) => {
    box.write(`${name}.sql`, `CREATE MATERIALIZED VIEW ${name} AS SELECT * FROM ${from}`);
    return { pipeline: `${name}.sql`, ...options };
  });
  return planDeployment(
    box.write('env.json', JSON.stringify({ qa: { jobs: { mismo: {}, pipeline } } })),
    'qa',
    catalog,
  );
}

test('a job, and a rollback of it, knows the pipelines that read its tables', async () => {
  const { jobs } = await plan({ a: 'event_meta', b: 'a' });
  const readers = jobs.map(({ job, readers }) => [
    job.name,
    readers.map(({ target, tables }) => `${target} ${tables}`),
  ]);
  expect(Object.fromEntries(readers)).toEqual({
    mismo: ['a event_meta'],
    pipeline: ['b a'],
    maintenance: [],
    rollback: ['a event_meta', 'b a'],
  });
});

test.each([
  [{ a: 'c', b: 'a', c: 'b' }, /for ever: a reads a table of c reads a table of b reads a table of a/],
  [{ a: 'nowhere' }, /a reads the table nowhere, which no job/],
  [{ a: "read_files('/Volumes/raw')" }, /\/Volumes\/raw is not a folder of the drop bucket. Say under "path"/],
])('%j is refused', async (views, message) => {
  await expect(plan(views)).rejects.toThrow(message);
});

test('a drop starts a pipeline only at one of its paths', async () => {
  const { routes, jobs } = await plan({ a: "read_files('/Volumes/raw/x/*.csv')" }, { path: { '/Volumes/raw': 'in' } });
  const route = routes.find(({ job }) => job === 'pipeline');
  const keys = ['in/x/1.csv', 'in/x/_SUCCESS', 'in/xy/1.csv'];
  expect(keys.map((key) => pathToLoad(route, key))).toEqual(['pipeline/a/', undefined, undefined]);
  expect(jobs[1].drops).toEqual(['in/x/']);
});

test('the end of a run starts the readers of the tables that it has written', async () => {
  const reader = (target, table) => ({ job: 'pipeline', target, folder: `pipeline/${target}/`, tables: [table] });
  const { execution, drop, sent } = await deploy({ readers: [reader('a', 'event_meta'), reader('b', 'other')] });
  for (const name of ['1', '2']) {
    await drop(name, { file: event('A') });
    await execution(name).finish();
  }
  expect(sent).toEqual([{ job: 'pipeline', target: 'a', paths: ['pipeline/a/'] }]);
});

test('a file that fails a pipeline does not have it run again and again', async () => {
  const inbox = new Inbox(new FolderStore(new Sandbox().home), 'pipeline', 'a');
  const request = { name: '1', paths: ['pipeline/a/'], announcements: ['1'] };
  await inbox.put(request);
  await inbox.settle({ request, failure: { permanent: true, fileId: 'in/bad.csv' } }, true);
  expect(await inbox.has('1')).toBe(false);
});

test("many tables are granted by the starts of their names, which match no other job's", () => {
  const many = (schema, start) => range(250).map((n) => ({ schema, name: `${start}${n}` }));
  const own = [...many('gold', 'x'), ...many(undefined, 'events_'), { name: 'event' }];
  const all = [...own, { name: 'event_meta' }, { schema: 'silver', name: 'a' }];
  expect(patternsOf(own, all)).toEqual([{ schema: 'gold', name: '*' }, { name: 'events*' }, { name: 'event' }]);
  expect(patternsOf(own.slice(0, 2), all)).toEqual(own.slice(0, 2));
});
