import { cpSync, globSync, rmSync, truncateSync } from 'node:fs';
import { relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { Drill } from '../support/drill.ts';
import { intercepting } from '../support/faults.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarios } from '../support/scenarios.ts';

describe.each(scenarios)('$job', (scenario) => {
  /** Makes both loads, and then puts a part of the home back as it was after the first. */
  async function restored(part) {
    const drill = new Drill(scenario);
    await drill.load(1);
    cpSync(drill.path(`home/${part}`), drill.path('backup'), { recursive: true });
    await drill.load(2);
    const { tables } = await drill.state();
    rmSync(drill.path(`home/${part}`), { recursive: true });
    cpSync(drill.path('backup'), drill.path(`home/${part}`), { recursive: true });
    return { drill, tables, files: Object.assign({}, ...scenario.loads) };
  }

  test.each(['tables', 'ledger'])('stops at an older %s, and --resync mends that', async (part) => {
    const { drill, tables, files } = await restored(part);
    expect((await drill.load(2)).failure?.message).toMatch(/partial restore.*--resync/);
    expect(await drill.loadOnly(files, { resync: true })).toMatchObject({ status: 'succeeded' });
    expect((await drill.state()).tables).toEqual(tables);
    expect(await drill.load(2)).toMatchObject({ status: 'skipped' });
  });

  test('stops at a table that lacks a file, and the way out that it names brings back every row', async () => {
    const drill = new Drill(scenario);
    for (const load of [1, 2]) await drill.load(load);
    const { tables } = await drill.state();
    cpSync(drill.home, drill.path('backup'), { recursive: true });
    for (const table of Object.keys(tables)) {
      rmSync(drill.home, { recursive: true });
      cpSync(drill.path('backup'), drill.home, { recursive: true });
      const folder = drill.path(`home/tables/${table.includes('.') ? table.replace('.', '/') : `default/${table}`}`);
      for (const file of globSync(`${folder}/*.parquet`)) rmSync(file);
      expect((await drill.load(2)).failure?.message).toMatch(new RegExp(`${table} lacks its file.*delete.*--resync`));

      rmSync(folder, { recursive: true });
      const { failure } = await drill.loadOnly(Object.assign({}, ...scenario.loads), { resync: true });
      expect.soft([failure, (await drill.state()).tables], table).toEqual([undefined, tables]);
    }
  });

  test.each(['tables', 'ledger'])('stops without its %s', async (part) => {
    const drill = new Drill(scenario);
    await drill.load(1);
    rmSync(drill.path(`home/${part}`), { recursive: true });
    expect((await drill.load(2)).failure?.message).toMatch(/partial restore.*--resync/);
  });
});

test('a rollback changes nothing while its tables are not as the ledger says', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('A')));
  cpSync(box.path('home/tables'), box.path('backup'), { recursive: true });
  const second = await box.run(mismo, box.write('b.dat', event('B')));
  rmSync(box.path('home/tables'), { recursive: true });
  cpSync(box.path('backup'), box.path('home/tables'), { recursive: true });
  const ledger = box.files('home/ledger');
  expect((await box.rollBack(mismo, second)).failure.message).toContain('partial restore');
  expect(box.files('home/ledger')).toEqual(ledger);
});

test('a rollback that cannot read all it needs changes no table', async () => {
  const box = new Sandbox();
  const run = await box.run(mismo, box.write('a.dat', event('A')));
  const [undo] = globSync(box.path('home/undo/**/*.json'));
  truncateSync(undo, 5);
  expect((await box.rollBack(mismo, run)).failure.message).toContain(relative(box.home, undo));
  expect(await box.rows('SELECT event_id FROM event_meta')).toEqual([['A']]);
});

test.each(['owners/event_meta.json', 'ledger/mismo/tables.json'])('an empty %s is named', async (key) => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('A')));
  truncateSync(box.path(`home/${key}`));
  const error = await box.run(mismo, box.write('b.dat', event('B'))).then(({ error }) => error, String);
  expect(error).toMatch(new RegExp(`${key} in ${box.home} is empty or cut off. Restore it`));
});

test('a run that has lost its lease delivers nothing over what a later run has corrected', async () => {
  const box = new Sandbox();
  const file = box.write('a.dat', event('A', { new_rate: 32.5 }));
  let isPaused = false;
  const wrap = intercepting(async (name, _, proceed) => {
    if (name.startsWith('output.') && !isPaused) {
      isPaused = true;
      // That is what another process does to one whose heartbeat has stopped.
      rmSync(box.path('home/scratch'), { recursive: true });
      box.write('a.dat', event('A', { new_rate: 3.25 }));
      await box.run(mismo, file, { reprocess: true });
    }
    return proceed();
  });
  await expect(box.run(mismo, file, { wrap })).rejects.toThrow('lost its lease');
  expect(Object.values(box.files('home/mismo'))).toEqual([expect.stringContaining('>3.25<')]);
  expect(await box.rows('SELECT new_rate FROM event_meta')).toEqual([[3.25]]);
});
