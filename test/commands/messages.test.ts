import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { source } from '../support/curate.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

test('rejects says which run it shows, and after a skipped run which one read the input', async () => {
  const box = new Sandbox();
  const path = box.write('a.dat', 'bad\n');
  const loaded = await box.run(mismo, path);
  expect((await box.cli('rejects')).stderr).toContain(`the last run: mismo ${loaded.runId}`);
  const skipped = await box.run(mismo, path);
  const { stdout, stderr } = await box.cli('rejects', '--json');
  expect(stdout).toBe('[]\n');
  expect(stderr).toMatch(new RegExp(`${skipped.runId}, was skipped.*millrace rejects ${loaded.runId}`, 's'));
});

test('a dry run does not say that events were sent', async () => {
  const { stdout } = await new Sandbox().cli('sbdl', '2026-03-01', '--input', bundled('events/sbdl'), '--dry-run');
  expect(stdout).toMatch(/\d events to send/);
  expect(stdout).not.toContain('sent');
});

test('a cast that --field_types has made is not advised as the way out', async () => {
  const { load } = source();
  await load([{ id: 1, v: true }]);
  const { error } = await load([{ id: 2, v: '1.5' }], { field_types: { doubles: ['v'] } });
  expect(error).toContain('because --field_types names the column');
  expect((await load([], { field_types: {} })).error).toContain('Cast it in the query or with --field_types');
});

test('query refuses any statement that writes in the same words, and still names an unknown column', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E1')));
  for (const text of ['DELETE FROM event_meta', "/* */ WITH a AS (SELECT 1) UPDATE event_meta SET loan_id = ''"])
    expect(await box.cli('query', text)).toMatchObject({ status: 2, stderr: expect.stringContaining('only reads') });
  expect((await box.cli('query', 'SELECT nope FROM event_meta')).stderr).toContain('"nope" not found');
});

test("query takes Spark's backticks, also with a version", async () => {
  const box = new Sandbox();
  for (const id of ['E1', 'E2']) await box.run(mismo, box.write(`${id}.dat`, event(id)));
  expect(await box.rows('SELECT `event_id` FROM `event_meta` VERSION AS OF 1')).toEqual([['E1']]);
});

test('--raw leaves the text of a CSV as it is', async () => {
  const box = new Sandbox();
  const csv = (...flags) => box.cli('query', `SELECT '+1 555' AS "=a", '-1,2' AS b`, ...flags);
  expect((await csv('--format', 'csv')).stdout).toBe(`'=a,b\n'+1 555,"'-1,2"\n`);
  expect((await csv('--format', 'csv', '--raw')).stdout).toBe('=a,b\n+1 555,"-1,2"\n');
  expect((await csv('--raw')).status).toBe(2);
});

test.each([
  ['my-jobs', 'my-jobs'],
  ['Millrace', 'millrace-jobs'],
])('init %s names the package %s', async (folder, name) => {
  const box = new Sandbox();
  await box.cli('init', folder);
  expect(JSON.parse(readFileSync(box.path(`${folder}/package.json`), 'utf8')).name).toBe(name);
});

test('--memory raises what DuckDB may take, and nothing lowers it', async () => {
  const limit = (...flags) => new Sandbox().cli('query', "SELECT current_setting('memory_limit')", ...flags);
  expect((await limit()).stdout).toContain('1.0 GiB');
  expect((await limit('--memory', '6g')).stdout).toContain('4.0 GiB');
  for (const size of ['1GiB', '8', 'much'])
    expect(await limit('--memory', size)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('at least 2GiB'),
    });
});

const CURATE = ['curate', '-t', 'T', '-s', 'in', '-d', 'out', '-c', 'S', '-i', 'n'];

test.each([
  [[...CURATE, '-x', 'queries.json'], 'If it names a file, put @ before it: @queries.json'],
  [[...CURATE, '-x', '[{'], 'flatten_instructions is not valid JSON'],
  [['sbdl', '2026-03-01', 'events/sbdl'], 'Give --input events/sbdl instead'],
  [['sbdl', '2026-03-01', 'in'], 'Give --input in instead'],
  [['sbdl', 'events/sbdl', '2026-03-01'], 'Give --input events/sbdl instead'],
  [['query', 'SELECT x FROM range(1) LATERAL VIEW explode(array(1)) t AS x'], "takes DuckDB's SQL"],
  [['query', "SELECT date_format(current_date, 'yyyy')"], 'strftime in place of date_format'],
  [
    ['mismo', 'in', '--config', 'e.json'],
    'local.jobs.mismo.maxRejcted: There is no such key. Did you mean maxRejected?',
  ],
  [['mismo', 'in', '--config', 'e.json'], 'local.timezone: There is no such key. Did you mean timeZone?'],
])('a mistake in %j is named, with the next step', async (command, advice) => {
  const box = new Sandbox();
  box.write('in/S/T/1.json', '{}');
  box.write('e.json', JSON.stringify({ local: { timezone: 'UTC', jobs: { mismo: { maxRejcted: 1 } } } }));
  expect(await box.cli(...command)).toMatchObject({ status: 2, stderr: expect.stringContaining(advice) });
});

test("a stated separator that is not the file's is named as the cause", async () => {
  const box = new Sandbox();
  const { error } = await box.run(regulatory, box.writeAll('bank', BANK), { separator: ';' });
  expect(error).toContain('Its separator is ",", but the setting separator (--separator) says ";"');
});

test('a name in --field_types that no query has gives a warning with the nearest name', async () => {
  const { load } = source({ a: 'select id from json', b: 'select id, amount from json' });
  const { warnings } = await load([{ id: 1, amount: '1.5' }], { field_types: { doubles: ['amuont'], ints: ['ID'] } });
  expect(warnings).toEqual(['field_types names amuont, but no query has such a column. Did you mean amount?']);
});

test("an epoch number as scd2's sequence is rejected for its missing transform, and is not called absent", async () => {
  const box = new Sandbox();
  const metadata = JSON.parse(
    readFileSync(bundled('templates/scd2/debezium.json'), 'utf8').replace(', "transform": "epoch_to_timestamp_ms"', ''),
  );
  const { warnings } = await box.run(scd2, bundled('events/debezium'), {
    metadata: box.write('m.json', JSON.stringify(metadata)),
  });
  expect(warnings.join()).not.toContain('has a value');
  expect((await box.rejects())[0].reason).toMatch(/is not a timestamp: .* from 1970.*epoch_to_timestamp_ms/);
});
