import { renameSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { Histories } from '../support/histories.ts';
import { BANK, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const COLUMNS = { k: 'STRING', v: 'STRING', seq: 'INT' };
const valuesOf = (box) => box.rows('SELECT k, v FROM history ORDER BY ALL');
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

test.each([
  ['Windows-1252', bytes('k,v,seq\n1,Zo', [0xeb], ',1\n'), /line 2.*--encoding/, { encoding: 'windows-1252' }, 'Zoë'],
  ['Shift-JIS', bytes('k,v,seq\n1,', [0x93, 0x8c], ',1\n'), /line 2.*--encoding/, { encoding: 'shift_jis' }, '東'],
  ['UTF-16 without a mark', Buffer.from('k,v,seq\n1,a,1\n', 'utf16le'), /--encoding/, { encoding: 'utf-16le' }, 'a'],
  ['stray quotes', 'k,v,seq\n1,"5 inch,1\n2,b,1\n3,c",1\n', /line 2.*--quotes/, { quotes: 'never' }, '"5 inch'],
  ['a row above the header', '0,old,1\nk,v,seq\n1,a,1\n', /line 1.*--header-line/, { headerLine: 2 }, 'a'],
  ['a trailer', 'k|v|seq\n1|a|1\nTRL|20260131|1\n', /line 3.*--trailer/, { trailer: 'TRL' }, 'a'],
  ['a padded key', 'k,v,seq\n 1 ,a,1\n', /line 2.*--padding/, { padding: 'trim' }, 'a'],
])('%s stops the run, and the setting that it names loads the file', async (_, content, message, setting, value) => {
  const box = new Histories(COLUMNS);
  const stopped = await box.load({ 'a.csv': content });
  expect(stopped).toMatchObject({ status: 'failed', error: expect.stringContaining('a.csv') });
  expect(stopped.error).toMatch(message);
  expect([(await box.load({}, setting)).status, (await valuesOf(box))[0]]).toEqual(['succeeded', ['1', value]]);
});

test('an array that is never closed stops the run', async () => {
  const run = await new Histories(COLUMNS).load({ 'a.json': '[{"k": "1", "v": "a", "seq": "1"},\n' });
  expect(run.error).toMatch(/a.json .*array/);
});

test.each([
  ['Ctrl-Z', 'a.csv', 'k,seq,v\n1,1,a\x1a'],
  ['a row of separators', 'a.csv', 'k,v,seq\n1,a,1\n,,\n'],
  ['a null line', 'a.json', '{"k": "1", "v": "a", "seq": "1"}\nnull\n'],
  ['a null element', 'a.json', '[null, {"k": "1", "v": "a", "seq": "1"}, null]'],
  ['the first of two equal keys', 'a.json', '{"k": "1", "v": "first", "seq": "1", "v": "a"}'],
  ['half a surrogate pair in a field that is not read', 'a.json', '{"k": "1", "v": "a", "seq": "1", "x": "\\ud83d"}'],
])('%s is not data', async (_, name, content) => {
  const box = new Histories(COLUMNS);
  expect(await box.load({ [name]: content })).toMatchObject({ read: 1, rejected: 0, warnings: [] });
  expect(await valuesOf(box)).toEqual([['1', 'a']]);
});

test.each([
  ['a.csv', 'k,v,seq\n1,4.41E+15,1\n', /spreadsheet/],
  ['a.json', '{"k": {"id": 1}, "v": "a", "seq": "1"}', /object/],
  ['a.json', '{"k": "1", "v": "\\ud83d", "seq": "1"}', /surrogate/],
])('in %s, %j is rejected', async (name, content, reason) => {
  const box = new Histories(COLUMNS);
  await box.load({ [name]: content });
  expect(await box.rejects()).toMatchObject([{ reason: expect.stringMatching(reason) }]);
});

describe('the share of rejects', () => {
  const load = (bad, good, options) => {
    const rows = [...range(good).map((n) => `${n},a,1\n`), ...range(bad).map(() => ',a,1\n')];
    const box = new Histories(COLUMNS);
    return [box, box.load({ 'a.csv': `k,v,seq\n${rows.join('')}` }, options)];
  };

  test.each([
    [10, 10],
    [18, 1],
  ])('%i bad and %i good records load', async (bad, good) => {
    expect(await load(bad, good)[1]).toMatchObject({ status: 'succeeded', accepted: good });
  });

  test('more than half of 20 stops the run, keeps the rejects, and loads with a higher limit', async () => {
    const [box, loading] = load(11, 9);
    expect((await loading).error).toMatch(/11 of 20.*--max-rejected.*line 11 of .*a.csv/);
    expect(await box.rejects()).toHaveLength(11);
    expect(await box.load({}, { maxRejected: '100%' })).toMatchObject({ accepted: 9 });
  });
});

describe('a dated name', () => {
  test('is read by a job that loads new files', async () => {
    const files = { 'a.csv': 'k,v,seq\n1,a,1\n', 'a_20260201.csv': 'k,v,seq\n2,b,1\n' };
    expect(await new Histories(COLUMNS).load(files)).toMatchObject({ accepted: 2, warnings: [] });
  });

  test("is read by a snapshot job only as its table's one file", async () => {
    const box = new Sandbox();
    const dated = { 'TRANSACTION_20260201.csv': BANK['TRANSACTION.csv'] };
    const alone = box.writeAll('alone', { ...BANK, 'TRANSACTION.csv': undefined, ...dated });
    expect(await box.run(regulatory, alone)).toMatchObject({ status: 'succeeded', read: 21 });
    const { error } = await box.run(regulatory, box.writeAll('both', { ...BANK, ...dated }));
    expect(error).toMatch(/TRANSACTION_20260201.csv/);
  });
});

describe('a loaded file', () => {
  const run = (box, path, options) => box.run(scd2, box.path(path), { metadata: 'metadata.json', ...options });

  test.each([false, true])('is the same file once it is moved (with a link in its place: %s)', async (isLinked) => {
    const box = new Histories(COLUMNS);
    await box.load({ 'a.csv': 'k,v,seq\n1,a,1\n2,b,1\n' });
    renameSync(box.path('in'), box.path('archive'));
    if (isLinked) symlinkSync(box.path('archive'), box.path('in'));
    expect(await run(box, 'archive')).toMatchObject({ read: 0 });
    box.write('archive/a.csv', 'k,v,seq\n1,mended,1\n');
    expect(await run(box, 'archive', { reprocess: true })).toMatchObject({ replaced: 2 });
    expect(await valuesOf(box)).toEqual([['1', 'mended']]);
  });

  test('is another file if it is copied', async () => {
    const box = new Histories(COLUMNS);
    await box.load({ 'a.csv': 'k,v,seq\n1,a,1\n' });
    const { atime, mtime } = statSync(box.path('in/a.csv'));
    utimesSync(box.write('copy/a.csv', 'k,v,seq\n1,a,1\n'), atime, mtime);
    expect(await run(box, 'copy')).toMatchObject({ read: 1 });
  });

  test('with one name for every day is reprocessed only from the load that is named', async () => {
    const box = new Histories(COLUMNS);
    const runs = [];
    for (const day of [1, 2, 3]) runs.push((await box.load({ 'a.csv': `k,v,seq\n${day},wrong,1\n` })).runId);
    const { error } = await box.load({ 'a.csv': 'k,v,seq\n3,right,1\n' }, { reprocess: true });
    expect(error).toMatch(new RegExp(`a.csv come from 3 loads.*${runs.join(', ')}.*--since`));
    expect(await box.load({}, { reprocess: true, since: runs[2] })).toMatchObject({ replaced: 1 });
    expect((await valuesOf(box)).flat().join()).toBe('1,wrong,2,wrong,3,right');
  });
});

test("the table behind a Databricks pipeline's view is not imported with its tombstones", async () => {
  const old = 'k,v,__START_AT,__END_AT,__DeleteVersion\n1,gone,1,,2\n';
  const run = await new Histories(COLUMNS).takeOver('old.csv', old, { ignore: ['__DeleteVersion'] });
  expect(run.error).toMatch(/old.csv has the column __DeleteVersion.*tombstones/);
});
