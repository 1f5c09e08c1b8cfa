import { describe, expect, test } from 'vitest';
import { curate } from '../../../functions/curate/job.ts';
import { mismo } from '../../../functions/mismo/job.ts';
import { scd2 } from '../../../functions/scd2/job.ts';
import { event, range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { metadataFor } from '../../support/scd2.ts';

/* What every job gets from the reader: folders as columns, exact ids, and width. */

async function history(columns, files, options) {
  const box = new Sandbox();
  const metadata = box.write('metadata.json', metadataFor({ k: 'STRING', ...columns, seq: 'LONG' }));
  return { box, ...(await box.run(scd2, box.writeAll('in', files), { metadata, ...options })) };
}

function runCurate(box, files, { query = 'select * from json', ...options } = {}) {
  return box.run(curate, box.writeAll('in/S/SRC', files), {
    ...{
      source_table_name: 'SRC',
      source_level: 'in',
      destination_level: 'out',
      schema: 'S',
      incremental: 'y',
      pkey: 'id',
    },
    flatten_instructions: [{ destination_tablename: 't', flatten_command: query }],
    ...options,
  });
}

const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

describe('key=value folders are columns', () => {
  test('of a table, in any format', async () => {
    const { box } = await history(
      { region: 'STRING' },
      {
        'a/region=a%2Fb/1.csv': 'k,seq\n1,1\n',
        'a/Region=south/2.json': '{"k": "2", "seq": 1}',
        'a/region=__HIVE_DEFAULT_PARTITION__/3.csv': 'k,seq\n3,1\n',
        'a/region=folder/4.csv': 'k,region,seq\n4,own,1\n',
      },
    );
    expect(await box.rows('SELECT region FROM history ORDER BY k')).toEqual([['a/b'], ['south'], [null], ['own']]);
  });

  test("of mismo's events", async () => {
    const box = new Sandbox();
    await box.run(
      mismo,
      box.writeAll('in', { 'source_system=core/a.dat': event('E1') + event('E2', { source_system: 'own' }) }),
    );
    expect(await box.rows('SELECT source_system FROM event_meta ORDER BY event_id')).toEqual([['core'], ['own']]);
  });

  test("of curate's records, with types that hold from run to run", async () => {
    const box = new Sandbox();
    await runCurate(
      box,
      { 'day=2026-01-31/code=x/a.json': '{"id": 1}', 'day=2026-02-01/code=y/a.json': '{"id": 2}' },
      { chunkSizeBytes: 1 },
    );
    await runCurate(box, { 'day=2026-02-02/code=007/a.json': '{"id": 3}' });
    await runCurate(box, { 'b.json': '{"id": 4}' });
    expect(await box.rows('SELECT *, typeof(day) FROM out_s.t ORDER BY id')).toEqual([
      [1, '2026-01-31', 'x', 'DATE'],
      [2, '2026-02-01', 'y', 'DATE'],
      [3, '2026-02-02', '007', 'DATE'],
      [4, null, null, 'DATE'],
    ]);
  });
});

describe('an id that a spreadsheet has rounded', () => {
  test('is rejected as a key and as any other text', async () => {
    const { box } = await history(
      { v: 'STRING' },
      { 'a.csv': 'k,v,seq\n4.41E+15,a,1\n1,4.41E+15,1\n1.2E3,1.5E10,1\n' },
    );
    expect(await box.rows('SELECT k, v FROM history')).toEqual([['1.2E3', '1.5E10']]);
    expect(await box.rejects()).toMatchObject([
      { reason: expect.stringMatching(/^a\.k is not an exact id.*spreadsheet/) },
      { reason: expect.stringMatching(/^a\.v is not exact text.*spreadsheet/) },
    ]);
  });

  test('is rejected by mismo, which also knows null marks and names a two-digit year', async () => {
    const box = new Sandbox();
    const lines = [
      event('E1', {}, { loan: '4.41E+15' }),
      event('E2', {}, { loan: '\\N' }),
      event('E3', { effective_date: '01-MAR-26' }),
    ];
    const { warnings } = await box.run(mismo, box.write('a.dat', lines.join('')));
    const reasons = (await box.rejects()).map(({ reason }) => reason);
    expect(reasons).toEqual(['Rounded loan_id', 'Missing loan_id', 'Invalid effective_date']);
    expect(warnings).toContainEqual(expect.stringMatching(/^effective_date at line 3 .* is not a date: .*--century/));
  });
});

test('a whole JSON number is a key without decimals, and a string stays as it is', async () => {
  const { box } = await history({}, { 'a.json': '{"k": 17.0, "seq": 1}\n{"k": "18.0", "seq": 1}\n' });
  expect(await box.rows('SELECT k FROM history ORDER BY k')).toEqual([['17'], ['18.0']]);
});

test("mismo reads COPY's escapes", async () => {
  const box = new Sandbox();
  const line = event('E1', { source_system: 'a"b\\n' }).replaceAll('|', '\t').replaceAll('\\', '\\\\');
  await box.run(mismo, box.write('a.txt', `${line}\\.\n`));
  expect(await box.rows('SELECT source_system FROM event_meta')).toEqual([['a"b\\n']]);
});

describe('width', () => {
  const KINDS = [
    ['STRING', (n) => `text ${n}`, (n) => `text ${n}`],
    ['LONG', (n) => `(${n})`, (n) => -n],
    ['DATE', (n) => `${(n % 28) + 1}-Jan-2026`, (n) => `2026-01-${String((n % 28) + 1).padStart(2, '0')}`],
    ['DECIMAL(9,2)', (n) => `$${n}.50`, (n) => n + 0.5],
  ];
  const perColumn = (count, pick) => Object.fromEntries(range(count).map((n) => [`c${n}`, pick(KINDS[n % 4], n)]));

  test.each(['csv', 'json'])('a wide %s file gives the values, faults and warnings of a narrow one', async (format) => {
    const written = perColumn(80, ([, write], n) => write(n));
    const records = [
      { k: '1', seq: 1, ...written },
      { k: '2', seq: 1, ...written, c42: '31-DEC-25' },
      { k: '3', seq: 1, ...written, c41: 'NULL', c44: 'NULL' },
    ];
    const csv = [Object.keys(records[0]), ...records.map(Object.values)].map((row) => `${row}\n`).join('');
    const { box, warnings } = await history(
      perColumn(80, ([dtype]) => dtype),
      { 'a.txt': format === 'csv' ? csv : jsonLines(records) },
    );
    const read = perColumn(80, ([, , value], n) => value(n));
    expect(await box.query("SELECT COLUMNS('^c\\d') FROM history ORDER BY k")).toEqual([
      read,
      { ...read, c41: null, c44: format === 'csv' ? null : 'NULL' },
    ]);
    expect(await box.rejects()).toMatchObject([{ reason: expect.stringMatching(/^a\.c42 is not a date.*--century/) }]);
    expect(warnings).toEqual([]);
  });

  test('a table over the limit is refused before any file is read', async () => {
    const { error, steps } = await history(
      perColumn(1600, () => 'STRING'),
      { 'a.csv': 'k,seq\n' },
    );
    expect(error).toMatch(/over the limit of 1,600 columns/);
    expect(steps.map(({ name }) => name)).not.toContain('list-files');
  });

  test('ids as keys are refused with advice, and do not pile up to block later runs', async () => {
    const box = new Sandbox();
    const keyed = (from, count) =>
      jsonLines(range(count).map((n) => ({ id: from + n, by: { [`acct${from + n}`]: { a: 1 } } })));
    expect((await runCurate(box, { '0.json': keyed(0, 1700) })).error).toMatch(
      /limit of 1,600 columns.*ids are used as keys/,
    );
    const query = 'select id from json';
    expect((await runCurate(box, { '0.json': keyed(0, 2600) }, { query })).error).toMatch(
      /limit of 5,000 fields.*ids are used as keys/,
    );
    expect(await runCurate(box, { '0.json': keyed(0, 1300) }, { query })).toMatchObject({ accepted: 1300 });
    expect(await runCurate(box, { '1.json': keyed(1300, 1300) }, { query })).toMatchObject({ accepted: 1300 });
  });

  test('nesting over the limit names its file, even in a short line', async () => {
    const deep = `{"id": 1}\n${'{"a":'.repeat(150)}1${'}'.repeat(150)}\n{"id": 2}\n`;
    expect((await runCurate(new Sandbox(), { 'deep.json': deep })).error).toMatch(/deep\.json .*line 2 that is nested/);
  });
});
