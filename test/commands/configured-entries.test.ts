import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.ts';

const instructions = (column) =>
  JSON.stringify([{ destination_tablename: 't', flatten_command: `select ${column} from json` }]);

test("curate and publish take what their flags leave out from the environment's entry for the table", async () => {
  const box = new Sandbox();
  const entry = { source_table_name: 'T', source_level: 'in', destination_level: 'out', incremental: 'n' };
  const curate = ['x', 'y'].map((schema) => ({ ...entry, schema, flatten_instructions: '@a.json' }));
  const publish = [
    { table: 'other', key: 'z', eventType: 'Z' },
    { table: 'out_x.t', key: 'b', eventType: 'T' },
  ];
  box.writeAll('.', {
    'templates/environments.json': JSON.stringify({ local: { jobs: { curate, publish } } }),
    'templates/a.json': instructions('a'),
    'b.json': instructions('b'),
    'in/x/T/1.json': '{"a": 1, "b": 2}',
  });
  expect((await box.cli('curate', '-t', 't')).stderr).toContain('has several entries for t');
  await box.cli('curate', '-t', 'T', '-c', 'x');
  expect(await box.query('FROM out_x.t')).toEqual([{ a: 1 }]);
  await box.cli('curate', '-t', 'T', '-c', 'x', '-x', '@b.json');
  expect(await box.query('FROM out_x.t')).toEqual([{ b: 2 }]);
  expect(JSON.parse((await box.cli('publish', 'out_x.t', '--json')).stdout)).toMatchObject({ sent: 1 });
});
