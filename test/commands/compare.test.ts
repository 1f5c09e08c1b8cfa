import { cpSync, globSync, readFileSync, rmSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { curate } from '../../functions/curate/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { duckdb } from '../bench/timing.ts';
import { readerJob } from '../support/reader-job.ts';
import { Sandbox } from '../support/sandbox.ts';

async function compare(box, ...args) {
  const { status, stdout, stderr } = await box.cli('compare', ...args, '--json');
  return { status, stderr, ...(stdout && JSON.parse(stdout)) };
}

describe('beside what Spark wrote', () => {
  const spark = (name) => bundled(`test/fixtures/spark-output/${name}`);
  const TABLE = 'silver_api.orders';

  async function curated() {
    const box = new Sandbox();
    await box.run(curate, spark('orders.jsonl'), {
      ...{
        source_level: 'bronze',
        destination_level: 'silver',
        schema: 'API',
        source_table_name: 'ORDERS',
        incremental: 'n',
      },
      flatten_instructions: [
        { destination_tablename: 'orders', flatten_command: readFileSync(spark('orders.sql'), 'utf8') },
      ],
    });
    box.copy = (name, ...removed) => {
      cpSync(spark(name), box.path(name), { recursive: true });
      const paths = globSync(removed, { cwd: box.path(name) });
      expect(paths.length).toBeGreaterThanOrEqual(removed.length);
      for (const path of paths) rmSync(box.path(`${name}/${path}`));
      return name;
    };
    return box;
  }

  test.each(['parquet', 'json', 'csv', 'csv-without-header', 'delta', 'delta-in-parts'])(
    'the same query is equal as %s',
    async (format) => {
      expect(await compare(await curated(), TABLE, spark(format), '--key', 'id')).toMatchObject({
        status: 0,
        equal: true,
        matching: 6,
      });
    },
  );

  test.each([
    ['delta', '_delta_log/*0[0-3].json'],
    ['delta-in-parts', '_delta_log/*.json'],
    ['delta-in-parts', '_delta_log/*checkpoint.0000000001.*'],
  ])('%s is read without %s', async (name, removed) => {
    const box = await curated();
    expect(await compare(box, TABLE, box.copy(name, removed))).toMatchObject({ status: 0, matching: 6 });
  });

  test('an earlier version of the Delta table differs', async () => {
    const box = await curated();
    expect(await compare(box, TABLE, box.copy('delta', '_delta_log/*0[45].json'), '--key', 'id')).toMatchObject({
      status: 1,
      matching: 4,
      onlyInOld: { count: 1, examples: [{ id: 99, region: 'east/north' }] },
      columns: [
        {
          name: 'name',
          count: 2,
          examples: [
            { key: { id: 1 }, old: 'CAFÉ "MÜLLER", LTD' },
            { key: { id: 2 }, table: 'two\nlines' },
          ],
        },
      ],
    });
  });

  test.each([
    ['delta', ['_delta_log/*04.json'], 'lacks version 4 of its log'],
    ['delta', ['region=7/*'], 'lacks its file'],
  ])('%s without %j is refused: %s', async (name, removed, cause) => {
    const box = await curated();
    expect(await compare(box, TABLE, box.copy(name, ...removed))).toEqual({
      status: 2,
      stderr: expect.stringContaining(cause),
    });
  });

  test.each([
    ['delta-deletion-vectors', 5],
    ['delta-column-mapping', 6],
    ['delta-v2-checkpoint', 6],
  ])('%s has %i of the ids', async (name, matching) => {
    expect(await compare(await curated(), TABLE, spark(name))).toMatchObject({ matching, onlyInOld: { count: 0 } });
  });

  test("a Delta table's partition is not taken for plain Parquet", async () => {
    expect(await compare(await curated(), TABLE, spark('delta/region=7'))).toEqual({
      status: 2,
      stderr: expect.stringContaining('old versions included'),
    });
  });

  test.each([
    ['"tons":12', '"tons":13', 'vessel'],
    ['"tons":12', '"tons":12,"flag":"NO"', 'vessel'],
    ['["a","b"]', '["b","a"]', 'tags'],
    ['"tags":[]', '"tags":null', 'tags'],
    ['"tags":[]', '"tags":"none"', 'tags'],
    ['"b":1,', '"c":1,', 'marks'],
    ['456.70', '456.71', 'amount'],
    ['740993,"name"', '740992,"name"', undefined],
    ['"name":"",', '', 'name'],
  ])('%s is not %s', async (before, after, column) => {
    const box = await curated();
    const text = String(gunzipSync(readFileSync(globSync(spark('json/*.gz'))[0])));
    box.write('old.jsonl', text.replace(before, after));
    const { status, matching, columns } = await compare(box, TABLE, 'old.jsonl', '--key', 'id');
    expect([status, matching, columns[0]?.name]).toEqual([1, 5, column]);
  });
});

describe('a small table', () => {
  const HEADER = 'id,name,amount,day\n';
  const ROWS = '1,Zoë,1.5,2026-01-31\n2,b,,2026-02-01\n2,b,,2026-02-01\n';
  const IGNORED = ['--ignore', 'record_no, LINE_NO'];

  async function loaded() {
    const box = new Sandbox();
    await box.run(
      readerJob({ id: 'bigint', name: 'text', amount: 'decimal(9,2)', day: 'date' }),
      box.write('t.csv', HEADER + ROWS),
    );
    return box;
  }

  test.each([
    [
      'other spellings and order',
      ' Day ,AMOUNT,"id",Name\r\n02/01/2026,,2,b\r\n2026-01-31T00:00:00Z,1.500,01,Zoë\r\n2026-02-01,,2.0,b\r\n',
      [],
    ],
    [
      'a German spreadsheet',
      Buffer.from('sep=;\nid;name;amount;day\n1;Zoë;1,5;31.01.2026\n2;b;;01.02.2026\n2;b;;01.02.2026', 'latin1'),
      ['--encoding', 'windows-1252'],
    ],
    ['a sheet with a title', `Report,,,\n,,,\n${HEADER}${ROWS}`, []],
    ['UTF-16 with tabs', Buffer.from(`\uFEFF${HEADER}${ROWS}`.replaceAll(',', '\t'), 'utf16le'), []],
    ['a gzip with a byte-order mark', gzipSync(`\uFEFF${HEADER}${ROWS}`), []],
    [
      'a JSON array',
      '[\n{"ID": 1, "name": "Zoë", "amount": 1.5, "day": "2026-01-31"}, {"id": "2", "name": "b", ' +
        '"day": "2026-02-01"},\n{"id": 2, "name": "b", "amount": null, "day": "2026-02-01"}]',
      [],
    ],
  ])('equals its rows in %s', async (_, content, flags) => {
    const box = await loaded();
    expect(await compare(box, 'LOADED', box.write("it's [old]*", content), ...IGNORED, ...flags)).toMatchObject({
      status: 0,
      matching: 3,
    });
  });

  test.each([
    ['id::INTEGER AS id, name, amount::DOUBLE AS amount, day::TIMESTAMP AS day', []],
    ['id::DECIMAL(38,10) AS id, name, amount::DECIMAL(4,1) AS amount, day::VARCHAR AS day', []],
    [
      "id, name || ' ' AS name, (amount + 0.001)::DOUBLE AS amount, day + INTERVAL 1 HOUR AS day",
      ['name', 'amount', 'day'],
    ],
  ])('beside Parquet of %s it differs in %j', async (columns, expected) => {
    const box = await loaded();
    await duckdb(':memory:', `COPY (SELECT ${columns} FROM '${box.path('t.csv')}') TO '${box.path('old.parquet')}'`);
    const found = await compare(box, 'loaded', 'old.parquet', '--key', 'id', ...IGNORED);
    expect([found.status, found.columns.map(({ name }) => name)]).toEqual([Math.sign(expected.length), expected]);
  });

  test.each([
    [ROWS.replace('2,b,,2026-02-01\n', ''), 2, 1, 0],
    [ROWS + ROWS, 3, 0, 3],
    [ROWS.replaceAll('b,,', 'b,n/a,'), 1, 2, 2],
    ['', 0, 3, 0],
  ])('every copy counts, and what does not convert is not null: %j', async (rows, matching, ours, theirs) => {
    const box = await loaded();
    expect(await compare(box, 'loaded', box.write('old.csv', HEADER + rows), ...IGNORED)).toMatchObject({
      status: 1,
      matching,
      onlyInTable: { count: ours },
      onlyInOld: { count: theirs },
    });
  });

  test.each([
    [['--escape', 'backslash'], String.raw`"a\\b, c"`, String.raw`a\b, c`],
    [[], '"a ""b"""', 'a "b"'],
    [[], String.raw`"a\b, c"`, String.raw`a\b, c`],
    [[], String.raw`"a\\b, c"`, String.raw`a\\b, c`],
  ])('with %j the value %s is %s', async (flags, written, meant) => {
    const box = new Sandbox();
    await box.run(readerJob({ name: 'text' }), box.write('t.jsonl', JSON.stringify({ name: meant })));
    expect(
      await compare(box, 'loaded', box.write('old.csv', `name\n${written}\n`), ...IGNORED, ...flags),
    ).toMatchObject({
      status: 0,
      matching: 1,
    });
  });

  test('a file that is damaged inside is not reported as a difference', async () => {
    const box = await loaded();
    await duckdb(':memory:', `COPY (FROM '${box.path('t.csv')}') TO '${box.path('old.parquet')}'`);
    box.write('old.parquet', readFileSync(box.path('old.parquet')).fill(0xff, 4, 60));
    expect(await compare(box, 'loaded', 'old.parquet')).toEqual({
      status: 2,
      stderr: expect.stringContaining('cannot be compared with old.parquet'),
    });
  });

  test('the report gives the differences by column, and the columns that one side lacks', async () => {
    const box = await loaded();
    box.write('old.csv', 'id,name,amount,day,note\n1,Zoe,1.5,2026-01-31,\n2,b,,2026-02-01,\n3,c,7,2026-02-02,\n');
    const { status, stdout } = await box.cli('compare', 'loaded', 'old.csv', '--key', 'id', '--ignore', 'line_no');
    expect([status, stdout.replace(/ +/g, ' ').replace(/^[- ]+\n/gm, '')]).toEqual([
      1,
      `loaded and old.csv differ: 1 row alike, 1 changed, 1 only in loaded, 1 only in old.csv.

Columns only in loaded: record_no. To leave them out: --ignore record_no

Columns only in old.csv: note. To leave them out: --ignore note

name differs in 1 row:
id ours old
1 "Zoë" "Zoe"

1 row only in loaded:
id name amount day
2 b NULL 2026-02-01

1 row only in old.csv:
id name amount day
3 c 7 2026-02-02
`,
    ]);
  });

  test.each([
    [['nope', 't.csv'], 'has no table nope. It has loaded.'],
    [['loaded', 'gone'], 'gone does not exist'],
    [['loaded', 't.csv', '--key', 'nope'], '--key names nope, which loaded does not have. It has record_no'],
    [['loaded', 't.csv', '--key', 'line_no'], 'which t.csv does not have'],
    [['loaded', 't.csv', '--key', 'id', '--ignore', 'id'], 'which --ignore names too'],
    [['loaded', 't.csv', '--date-order', 'x'], '--date-order'],
    [['loaded', 'short.csv'], 'a row with fewer fields than its header, at line 3 of short.csv'],
    [['loaded', 'cut.jsonl'], 'Not a JSON object, at line 2 of cut.jsonl'],
    [['loaded', 'other.csv'], "names none of the table's columns"],
    [['loaded', 'cut.parquet'], 'cut.parquet'],
    [['loaded', 'book.xlsx'], 'book.xlsx is a zip archive or an Excel workbook'],
    [['loaded', 'empty'], 'holds no files'],
    [['loaded', 'mixed'], 'mixes CSV and JSON'],
    [['loaded', 'iceberg'], 'is an Iceberg table'],
  ])('compare %j exits 2 with one sentence', async (args, cause) => {
    const box = await loaded();
    box.writeAll('.', {
      ...{
        'short.csv': `${HEADER}1,a,1,\n2,b\n`,
        'cut.jsonl': '{"id": 1}\n{"id":',
        'other.csv': 'a,b\n1,2\n',
        'cut.parquet': 'PAR1 and no more',
      },
      ...{
        'book.xlsx': 'PK\x03\x04',
        'empty/_SUCCESS': '',
        'mixed/a.csv': HEADER + ROWS,
        'mixed/b.json': '{}',
        'iceberg/metadata/v1.metadata.json': '{}',
      },
    });
    const { status, stderr } = await compare(box, ...args);
    expect([status, stderr.split('\n').length]).toEqual([2, 2]);
    expect(stderr).toMatch(cause);
  });
});

describe('names that fold onto one another', () => {
  async function beside(select) {
    const box = new Sandbox();
    await box.run(readerJob({ a_b: 'int' }), box.writeAll('in', { 't.csv': 'a_b\n1\n' }));
    await duckdb(':memory:', `COPY (SELECT ${select}) TO '${box.path('old.parquet')}'`);
    return (...more) => compare(box, 'loaded', 'old.parquet', '--ignore', 'record_no,line_no', ...more);
  }

  test.each(['1 AS a_b, 2 AS "a b"', '2 AS "a b", 1 AS "A_B"'])(
    'the extra column is a difference: %s',
    async (select) => {
      const compared = await beside(select);
      expect(await compared()).toMatchObject({ status: 1, matching: 1, columnsOnlyInOld: ['a b'] });
      expect(await compared('--ignore', 'a b')).toMatchObject({ status: 0, matching: 1 });
    },
  );

  test('ignoring the extra column hides no difference in the other', async () => {
    const compared = await beside('3 AS a_b, 1 AS "a b"');
    expect(await compared('--ignore', 'a b')).toMatchObject({ status: 1, matching: 0 });
  });

  test('a JSON record with one name in two cases is refused', async () => {
    const box = new Sandbox();
    await box.run(readerJob({ id: 'int' }), box.writeAll('in', { 't.csv': 'id\n1\n' }));
    expect(await compare(box, 'loaded', box.write('old.json', '{"ID": 2, "id": 1}'))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('differ only in letter case'),
    });
  });
});
