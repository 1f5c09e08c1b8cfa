import { existsSync, linkSync, symlinkSync, utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';

test('a home that holds files of the user loses none, however old and wherever they lie', async () => {
  const box = new Sandbox();
  const names = [
    'scratch/notes/plan.txt',
    'scratch/query.sql',
    'scratch/1+2+3/sum.txt',
    'scratch/1+host+0123abcd',
    'undo/mismo/1.json',
    'undo/mismo/old/20200101-000000-0000000.json',
    'turns/mismo/0.json',
    'turns/mismo/0/000000000000.json',
    'runs/trial/metrics.json',
    'work/mismo/draft.txt',
    'dry-runs/notes.txt',
    'mismo/mine.xml',
  ];
  for (const name of names) {
    const path = box.write(`home/${name}`, 'mine');
    for (const aged of [path, dirname(path)]) utimesSync(aged, 0, 0);
  }
  const leftOver = dirname(box.write('home/scratch/1+elsewhere+0123abcd/spill', ''));
  utimesSync(leftOver, 0, 0);

  await box.run(mismo, box.write('a.dat', event('A')));
  await box.rollBack(mismo, await box.run(mismo, box.write('b.dat', event('B'))));
  expect((await box.cli('mismo', 'b.dat', '--dry-run')).status).toBe(0);
  expect(JSON.parse((await box.cli('runs', '--json')).stdout)).toHaveLength(3);
  expect(box.files('home')).toMatchObject(Object.fromEntries(names.map((name) => [name, 'mine'])));
  expect(existsSync(leftOver)).toBe(false);
});

test.each(['{"indent": 2}', '{"formatVersion": 1, "indent": 2}', 'null', 'indent'])(
  "a format.json of the user's is not overwritten: %s",
  async (text) => {
    const box = new Sandbox();
    box.writeAll('.', { 'a.dat': event('A'), 'home/format.json': text });
    expect(await box.cli('mismo', 'a.dat')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("not Millrace's"),
    });
    expect(box.files('home')).toEqual({ 'format.json': text });
  },
);

describe('--rejects', () => {
  const CURATE = ['curate', '-t', 'T', '-s', 'b', '-d', 's', '-c', 'C', '-i', 'n', '-x', '@x.json'];

  function laidOut() {
    const box = new Sandbox();
    box.writeAll('bank', BANK);
    box.writeAll('.', {
      'in/deep/a.dat': event('A'),
      'b/C/T/1.json': '{"id": 1}',
      'x.json': '[{"destination_tablename": "t", "flatten_command": "select id from json"}]',
      'm.json': metadataFor({ k: 'STRING', seq: 'INT' }),
      't.xml': '<a>{{LOAN_ID}}</a>',
      'e.json': '{}',
      'templates/other.xml': '<b/>',
      'home/tables/default/t/part-0.parquet': 'tables',
    });
    symlinkSync(box.path('bank/ACCOUNT.csv'), box.path('soft.csv'));
    linkSync(box.path('bank/BRANCH.csv'), box.path('hard.csv'));
    return box;
  }

  test.each([
    ['bank/ACCOUNT.csv', ['regulatory', 'bank']],
    ['soft.csv', ['regulatory', 'bank']],
    ['hard.csv', ['regulatory', 'bank', '--dry-run']],
    ['in/deep/a.dat', ['mismo', 'in']],
    ['b/C/T/1.json', CURATE],
    ['x.json', CURATE],
    ['t.xml', ['mismo', 'in', '--template', 't.xml']],
    ['m.json', ['scd2', 'in', '--metadata', 'm.json']],
    ['e.json', ['mismo', 'in', '--config', 'e.json']],
    ['templates/other.xml', ['mismo', 'in']],
    ['home/tables/default/t/part-0.parquet', ['mismo', 'in']],
    ['home/format.json', ['mismo', 'in']],
  ])('may not be %s', async (file, command) => {
    const box = laidOut();
    const before = box.files('.');
    const { status, stderr } = await box.cli(...command, '--rejects', file);
    expect([status, stderr, box.files('.')]).toEqual([2, expect.stringContaining('would overwrite'), before]);
  });

  test('may lie beside the input if the job does not read it, and warns if it will', async () => {
    const box = new Sandbox();
    box.writeAll('bank', { ...BANK, 'rejects.csv': 'old' });
    expect(await box.cli('regulatory', 'bank', '--rejects', 'bank/rejects.csv')).toMatchObject({ status: 0 });
    expect(box.files('bank')['rejects.csv']).toBe('file,line,reason,raw\n');
    box.write('in/a.dat', event('A'));
    expect(await box.cli('mismo', 'in', '--rejects', 'in/rejects.csv')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('will take in/rejects.csv for input'),
    });
  });
});
