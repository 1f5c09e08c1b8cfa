import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadEveryType } from '../support/every-type.ts';
import { Histories } from '../support/histories.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

test('an export equals its table, and goes into no folder that holds anything', async () => {
  const box = new Sandbox();
  expect(await loadEveryType(box)).toMatchObject({ accepted: 1 });
  const { stdout } = await box.cli('export', 'out_s.t', "new/o'ut", '--json');
  expect(JSON.parse(stdout)).toEqual({ table: 'out_s.t', folder: "new/o'ut", rows: 1, files: 1 });
  const written = box.files("new/o'ut");
  expect(Object.keys(written)).toEqual(['_SUCCESS', 'part-0.parquet']);
  expect(await box.cli('compare', 'out_s.t', "new/o'ut")).toMatchObject({ status: 0 });

  for (const [table, folder, cause] of [
    ['out_s.t', "new/o'ut", 'is not empty'],
    ['out_s.t', 'in/a.json', 'is not a folder'],
    ['out_s.u', 'other', 'has no table out_s.u'],
  ])
    expect(await box.cli('export', table, folder)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  expect([box.files("new/o'ut"), existsSync(box.path('other'))]).toEqual([written, false]);
});

test('an export as a Delta table equals its table, also one without rows', async () => {
  const box = new Sandbox();
  const run = await loadEveryType(box);
  for (const [folder, rows] of [
    ['full', 1],
    ['empty', 0],
  ]) {
    const { stdout } = await box.cli('export', 'out_s.t', folder, '--format', 'delta', '--json');
    expect(JSON.parse(stdout)).toEqual({ table: 'out_s.t', folder, rows, files: rows });
    expect(JSON.parse((await box.cli('compare', 'out_s.t', folder, '--json')).stdout)).toMatchObject({
      matching: rows,
    });
    await box.cli('rollback', run.runId);
  }
});

test("an export that has its rows' origins equals its table too", async () => {
  const box = new Sandbox();
  await box.cli('mismo', box.write('a.dat', event('E1')));
  await box.cli('export', 'event_meta', 'out');
  expect(await box.cli('compare', 'event_meta', 'out')).toMatchObject({ status: 0 });
});

test('a table without rows is exported with its columns', async () => {
  const box = new Histories({ k: 'INT', seq: 'INT' });
  await box.load({ 'a.csv': 'k,seq\n,1\n' });
  expect((await box.cli('export', 'history', 'out')).stdout).toBe('Wrote 0 rows of history to out, in 1 file.\n');
  expect(await box.cli('compare', 'history', 'out')).toMatchObject({ status: 0 });
});
