import { rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { bundled } from '../../../layers/base/bundled.ts';
import { withReader } from '../../../layers/duckdb/reader.ts';
import { sql, verbatim } from '../../../layers/sql/index.ts';
import { jsonLines, Pipelines } from '../../support/pipelines.ts';
import { range } from '../../support/samples.ts';

const reading = (options = '', list = '*') =>
  new Pipelines(
    `CREATE STREAMING TABLE t AS SELECT ${list} FROM STREAM read_files('/in/a'${options && `, ${options}`})`,
  );

const rescued = async (box) =>
  (await box.rows('SELECT _rescued_data FROM t ORDER BY id')).map(
    ([text]) => text && { ...JSON.parse(text), _file_path: undefined },
  );

test("a CSV file's types are Spark's, from all its records", async () => {
  const rows = range(300)
    .map((n) => `${n},${n},${n},${n},2026-01-02,2026-01-02,TRUE,${n},,\n`)
    .join('');
  const last = `7,${2 ** 31},${'9'.repeat(20)},1e3,2026-02-03,2026-01-02T03:04:05+01:00,false,x,,1\n`;
  const box = reading();
  await box.load({ 'a/1.csv': `i,l,d,f,day,at,b,s,Not Set,late\n${rows}${last}` }, { chunkSizeBytes: 8000 });
  expect(await box.types('t')).toEqual([
    ...['i INTEGER', 'l BIGINT', 'd DECIMAL(20,0)', 'f DOUBLE', 'day DATE', 'at TIMESTAMP', 'b BOOLEAN', 's VARCHAR'],
    ...['not set VARCHAR', 'late INTEGER', '_rescued_data VARCHAR'],
  ]);
  expect(await box.rows(`SELECT f, "at"::varchar FROM t WHERE s = 'x'`)).toEqual([[1000, '2026-01-02 02:04:05']]);
});

test.each([
  ['a/2.csv', 'a/1.csv', 'id,n\n1,5\n', 'n,id,more\n1.5,2,x\n7,3,\n', { n: '1.5' }],
  [
    'a/2.json',
    'a/1.json',
    jsonLines({ id: 1, n: 5 }),
    jsonLines({ id: 2, n: 1.5, more: 'x' }, { id: 3, n: 7 }),
    { n: 1.5 },
  ],
])(
  'in %s a new column is added, and a value that no longer fits is rescued or rejected',
  async (next, first, before, after, lost) => {
    const [keeping, dropping] = [reading(), reading('', '* EXCEPT (_rescued_data)')];
    for (const box of [keeping, dropping])
      for (const files of [{ [first]: before }, { [next]: after }]) await box.load(files);
    expect(await keeping.rows('SELECT id, n, more FROM t ORDER BY id')).toEqual([
      [1, 5, null],
      [2, null, 'x'],
      [3, 7, null],
    ]);
    expect(await rescued(keeping)).toEqual([null, lost, null]);
    expect(await dropping.sorted('t')).toEqual([
      [1, 5, null],
      [3, 7, null],
    ]);
    expect(await dropping.rejects()).toMatchObject([
      { reason: expect.stringContaining('t.n'), raw: expect.stringContaining('1.5') },
    ]);
  },
);

test('a view that hands the rescued column to a query which drops it does not count as keeping it', async () => {
  const box = new Pipelines(`CREATE TEMPORARY VIEW v AS FROM STREAM read_files('/in/a', schemaHints => 'n int');
    CREATE STREAMING TABLE t AS SELECT n FROM STREAM v`);
  expect(await box.load({ 'a/1.json': jsonLines({ n: 1 }, { n: 'x' }) })).toMatchObject({ accepted: 1, rejected: 1 });
});

test('a struct gets new fields, and what does not fit inside one is rescued', async () => {
  const box = reading();
  await box.load({ 'a/1.json': jsonLines({ id: 1, s: { x: 1 }, l: [1] }) });
  await box.load({ 'a/2.json': jsonLines({ id: 2, s: { x: 'no', y: true }, l: [2, 'b'] }, { id: 3, ID: 4, l: [] }) });
  expect(await box.rows('SELECT s, l FROM t ORDER BY id')).toEqual([
    [{ x: 1, y: null }, [1]],
    [{ x: null, y: true }, null],
    [null, []],
  ]);
  expect(await rescued(box)).toEqual([null, { s: { x: 'no' }, l: [2, 'b'] }, { ID: 4 }]);
});

test.each([
  ['a/1.csv', 'ID,other,day\n1,x,2026-01-02\n'],
  ['a/1.json', jsonLines({ id: 1, other: 'x', day: '2026-01-02' })],
])('a schema gives the columns of %s, and what else a record has is rescued', async (name, text) => {
  const box = reading("schema => 'id TINYINT, day DATE'");
  await box.load({ [name]: text });
  expect([await box.rows('SELECT id, day FROM t'), await rescued(box)]).toEqual([
    [[1, '2026-01-02']],
    [{ other: 'x' }],
  ]);
});

test.each([
  [
    "header => false, sep => '|'",
    '1|a\n2|b\n',
    [
      { _c0: 1, _c1: 'a' },
      { _c0: 2, _c1: 'b' },
    ],
  ],
  ["header => false, schema => 'k int, v string'", '1,v\n', [{ k: 1, v: 'v' }]],
  ['inferSchema => false', 'k\n007\n', [{ k: '007' }]],
  [
    "encoding => 'windows-1252', nullValue => '-'",
    Buffer.from('k;v\n-;caf\xe9\n2;b\n', 'latin1'),
    [
      { k: null, v: 'café' },
      { k: 2, v: 'b' },
    ],
  ],

  [
    'header => true',
    gzipSync('\ufeff,k,k\r\n0,NULL,"a,b"\r\n1,2,c\r\n'),
    [
      { _c0: 0, k1: null, k2: 'a,b' },
      { _c0: 1, k1: 2, k2: 'c' },
    ],
  ],
])('with %s', async (options, text, rows) => {
  const box = reading(options, '* EXCEPT (_rescued_data)');
  await box.load({ 'a/1.csv': text });
  expect(await box.query('FROM t')).toEqual(rows);
});

test.each([
  ['', { 'a/1.csv': '1,x\n2,y\n' }, 'does not look like a header'],
  ['', { 'a/1.csv': 'Report\nk,v\n1,x\n' }, '--header-line'],
  ["schema => 'k int, v string'", { 'a/1.csv': 'k,value\n1,x\n' }, 'has no column v'],
  ['', { 'a/1.csv': 'k,v\n1,NULL\n2,x\n' }, '--null'],
  ["schemaHints => 'd date'", { 'a/1.csv': 'd\n03/04/2026\n' }, '--date-order'],
  ['', { 'a/1.csv': Buffer.from('k\ncaf\xe9\n', 'latin1') }, '--encoding'],
  ["format => 'csv'", { 'a/1.json': '{"k": 1}\n' }, 'is JSON, but t reads CSV'],
  ['', { 'a/1.json': '{"k": 1}\n', 'a/2.csv': 'k\n1\n' }, 'JSON and CSV'],
  ['', { 'a/_SUCCESS': '' }, 'cannot be inferred'],
  ['', { 'b/1.csv': 'k\n1\n' }, '--path'],
])('with %s, %j stops the run', async (options, files, cause) => {
  expect((await reading(options).update(files)).error).toContain(cause);
});

test('cloud_files gives strings, and json.`path` has no rescued column', async () => {
  const box = new Pipelines(`CREATE STREAMING LIVE TABLE t AS SELECT * FROM cloud_files('/in/a', 'json');
    CREATE LIVE TABLE m AS SELECT * FROM json.\`/in/a\``);
  await box.load({ 'a/1.json': jsonLines({ n: 1, s: { x: [true] } }) });
  expect([await box.rows('FROM t'), await box.rows('FROM m')]).toEqual([
    [['1', '{"x":[true]}', null]],
    [[1, { x: [true] }]],
  ]);
});

test('a glob chooses the files, folders give columns, and _metadata describes each file', async () => {
  const box = new Pipelines(`CREATE STREAMING TABLE t AS SELECT k, day, _metadata.file_name AS name,
    f._metadata.file_size AS size,
    _metadata.file_path = input_file_name() AND _metadata.file_modification_time <= now() AS is_sound
    FROM STREAM read_files('/in/*/{a,b}*') f`);
  await box.load({
    "day=2026-01-02/a (it's).csv": 'k\n1\n',
    'day=2026-01-03/b/deep.csv': 'k\n22\n',
    'day=2026-01-03/c.csv': 'k\n3\n',
  });
  expect(await box.sorted('t')).toEqual([
    [1, '2026-01-02', "a (it's).csv", 4, true],
    [22, '2026-01-03', 'deep.csv', 5, true],
  ]);
});

test('Parquet keeps its types, and a hint that would cut a value rescues it', async () => {
  const box = reading("schemaHints => 'n int'");
  box.write('in/a/_SUCCESS', '');
  const rows = 'SELECT * FROM (VALUES (1, 2.0::double, {A: [1]}), (2, 2.5, NULL)) t(id, n, s)';
  await withReader(({ engine }) => engine.run(sql`COPY (${verbatim(rows)}) TO ${box.path('in/a/1.parquet')}`));
  await box.load();
  expect([await box.rows('SELECT n, s FROM t ORDER BY id'), await rescued(box)]).toEqual([
    [
      [2, { a: [1] }],
      [null, null],
    ],
    [null, { n: 2.5 }],
  ]);
});

test('--table gives a Delta table or files, and a view of files follows them', async () => {
  const box = new Pipelines(
    'CREATE MATERIALIZED VIEW m AS SELECT (SELECT count(*) FROM lake.orders) > 0 AS has, k FROM main.crm.people',
  );
  const table = { 'lake.orders': bundled('test/fixtures/delta/rewritten'), 'crm.people': box.path('in/people') };
  await box.load({ 'people/1.csv': 'k\n1\n', 'people/2.csv': 'k\n2\n' }, { table });
  expect((await box.update({}, { table })).status).toBe('skipped');
  rmSync(box.path('in/people/1.csv'));
  await box.load({}, { table });
  expect(await box.rows('FROM m')).toEqual([[true, 2]]);
  rmSync(box.path('in/people/2.csv'));
  expect((await box.update({}, { table })).error).toContain('finds no files');
});

test('the folder that --path leads to is a name, and no glob', async () => {
  const box = new Pipelines("CREATE STREAMING TABLE t AS SELECT k FROM STREAM read_files('/in/*.csv')");
  await box.load({}, { path: { '/in': box.writeAll('drop [2026]', { 'a.csv': 'k\n1\n', 'b.json': '{"k": 2}' }) } });
  expect(await box.sorted('t')).toEqual([[1]]);
});
