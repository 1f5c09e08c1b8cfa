import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { intercepting } from '../support/faults.ts';
import { readerJob } from '../support/reader-job.ts';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const job = readerJob({ id: 'bigint', name: 'text' });
const CLEAN = 'id,name\n1,Zoë €\n2,007\n';
const ROWS = [
  [1, 'Zoë €'],
  [2, '007'],
];

async function read(content, options = {}) {
  const box = new Sandbox();
  box.write("it's [a] +%*/T.any", content);
  const record = await box.run(job, box.path("it's [a] +%*"), options);
  const loaded =
    record.status === 'succeeded' ? await box.rows('SELECT id, name, line_no FROM loaded ORDER BY record_no') : [];
  const rejects = (await box.rejects()).map(({ line, reason, raw }) => [line, reason, raw]);
  return { ...record, rows: loaded.map((row) => row.slice(0, 2)), lines: loaded.map((row) => row[2]), rejects };
}

async function parquet(query) {
  const box = new Sandbox();
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run(`COPY (${query}) TO '${box.path('t.parquet')}'`);
  return readFileSync(box.path('t.parquet'));
}

describe('a table gives the same rows when saved as', () => {
  test.each(
    Object.entries({
      'UTF-8 with a byte-order mark': `\uFEFF${CLEAN}`,
      'UTF-16LE with a mark': iconv.encode(CLEAN, 'utf16le', { addBOM: true }),
      'UTF-16BE with a mark': iconv.encode(CLEAN, 'utf16be', { addBOM: true }),
      gzip: gzipSync(CLEAN),
      'gzip around UTF-16': gzipSync(iconv.encode(CLEAN, 'utf16le', { addBOM: true })),
      'two gzips joined, padded with zeros': Buffer.concat([
        gzipSync(CLEAN.slice(0, 9)),
        gzipSync(CLEAN.slice(9)),
        Buffer.alloc(99),
      ]),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      'mixed line ends without a final one': 'id,name\r\n1,Zoë €\r2,007',
      'blank lines and empty rows': '\n \nid,name\n,\n1,Zoë €\n"",""\n\t\n2,007\n,,,\n',
      tabs: CLEAN.replaceAll(',', '\t'),
      semicolons: CLEAN.replaceAll(',', ';'),
      pipes: CLEAN.replaceAll(',', '|'),
      'a sep= line': `sep=~\n${CLEAN.replaceAll(',', '~')}`,
      'a title with an open quote': `"Export; 12 rows\n\n${CLEAN}`,
      'other order, case and extra columns': 'Note,NAME,Id\nx,Zoë €,1\n,007,2\n',
      'padded columns': ' id , name \n 1  , Zoë € \n 2  , "007" \n',
      'every field quoted': '"id","name"\n"1","Zoë €"\n"2","007"\n',
      'a separator at the end of each line': 'id,name,\n1,Zoë €,\n2,007\n',
      'JSON Lines': '{"ID": 1, "name": "Zoë €", "x": {"id": 5}}\n\n{"name": "007", "id": "2"}',
    }),
  )('%s', async (_, content) => {
    expect(await read(content)).toMatchObject({ rows: ROWS, read: 2, warnings: [] });
  });

  test('Parquet, also inside a gzip and cut into chunks', async () => {
    const file = await parquet(
      "SELECT * FROM (VALUES ('Zoë €', 1.0::DOUBLE), ('007', 2), ('x', 2.5)) AS t(\"NAME\", \"Id\")",
    );
    for (const content of [file, gzipSync(file)]) {
      const { rows, rejects } = await read(content, { chunkSizeBytes: 1 });
      expect(rows).toEqual(ROWS);
      expect(rejects).toEqual([[3, 't.id is not a 64-bit integer', '["2.5","x"]']]);
    }
  });

  test.each([
    ['windows-1252', 'Zoë €', /T\.any is not valid UTF-8 at line 3.*--encoding windows-1252/],
    ['shift_jis', '山田太郎', /T\.any is not valid UTF-8 at line 3.*--encoding/],
    ['cp1251', 'Иванов', /T\.any is not valid UTF-8 at line 3.*--encoding/],
    ['utf-16le', 'Zoë €', /T\.any has zero bytes .*--encoding utf-16le/],
    ['utf-16be', 'Zoë €', /T\.any has zero bytes .*--encoding utf-16be/],
  ])('%s without a mark, once the setting names it', async (encoding, name, message) => {
    const content = iconv.encode(`id,name\n1,a\n2,${name}\n`, encoding);
    expect((await read(content)).error).toMatch(message);
    expect((await read(content, { encoding })).rows).toEqual([
      [1, 'a'],
      [2, name],
    ]);
  });

  test('an encoding that the setting names', async () => {
    const { rows } = await read(iconv.encode('id,name\n1,Zoë\n', 'cp850'), { encoding: 'cp850' });
    expect(rows).toEqual([[1, 'Zoë']]);
  });
});

test('a row that cannot be trusted is rejected with its line and text, and the rest loads', async () => {
  const { rows, lines, rejects } = await read('id,name\n1,"a\nb"\n2\n3,c,d\n4,"e"f\nx,"g\r\nh"\n6,5" disk\n');
  expect([rows, lines]).toEqual([
    [
      [1, 'a\nb'],
      [6, '5" disk'],
    ],
    [2, 9],
  ]);
  expect(rejects).toEqual([
    [4, 't has a row with fewer fields than its header', '2'],
    [5, 't has a row with more fields than its header', '3,c,d'],
    [6, 't has a row with text after a closing quote (see --quotes and --escape)', '4,"e"f'],
    [7, 't.id is not a 64-bit integer', 'x,"g\r\nh"'],
  ]);
});

describe('the run fails, naming the file and the cause, for', () => {
  const long = gzipSync(
    CLEAN +
      range(5000)
        .map((n) => `${n},name ${n}\n`)
        .join(''),
  );
  test.each([
    ['a missing column', 'id,title\n1,a\n', /lacks the column name.*found are: id, title/],
    ['JSON with none of the columns', '{"key": 1, "title": "a"}\n', /lacks the columns id, name.*key, title/],
    ['a column that is there twice', 'id,name,NAME\n1,a,b\n', /column name twice/],
    ['a quote that is never closed', 'id,name\n1,a\n2,"b\n3,c\n', /line 3 that is never closed/],
    ['a truncated gzip', long.subarray(0, long.length / 2), /truncated or damaged gzip/],
    ['text after a gzip', Buffer.concat([gzipSync(CLEAN), Buffer.from('3,c\n')]), /gzip/],
    [
      'UTF-16 cut in a character',
      iconv.encode(CLEAN, 'utf16le', { addBOM: true }).subarray(0, -1),
      /not valid UTF-16LE/,
    ],
    ['a workbook', Buffer.from('504b030414000000', 'hex'), /Excel workbook/],
    ['a truncated Parquet file', Buffer.from('PAR1\x15 and no more of it'), /damaged Parquet/],
    ['a row over 16 MiB', `id,name\n1,${'x'.repeat(2 ** 24)}\n`, /line 2 that is over the limit of 16 MiB/],
    [
      'a gzip bomb',
      gzipSync(Buffer.concat([Buffer.from(CLEAN), Buffer.alloc(2 ** 27, `${' '.repeat(2 ** 23)}\n`)])),
      /1,000 times/,
    ],
  ])('%s', async (_, content, cause) => {
    const { status, error } = await read(content);
    expect(status).toBe('failed');
    expect(error).toContain('T.any');
    expect(error).toMatch(cause);
  });
});

test('the first row of a file without a header stays out of the message that is sent on', async () => {
  const { failure } = await read('1,123-45-6789\n');
  expect(failure.message).not.toContain('6789');
});

test('a row just under the limit loads', async () => {
  const { rows } = await read(`id,name\n1,"${'x\n'.repeat(2 ** 23 - 8)}"\n2,y\n`);
  expect(rows.map(([, name]) => name.length)).toEqual([2 ** 24 - 16, 1]);
});

test('a file that changes between the scan and the staging fails the run', async () => {
  const box = new Sandbox();
  box.write('in/t.csv', CLEAN);
  const wrap = intercepting((_, [key], proceed) => {
    if (String(key).includes('receipts/plan-chunks')) box.write('in/t.csv', CLEAN.replace('007', '008'));
    return proceed();
  });
  expect((await box.run(job, box.path('in'), { wrap })).error).toContain('t.csv changed while it was being loaded');
});

test('a folder is read in name order at any depth, without names that start with _ or .', async () => {
  const box = new Sandbox();
  const files = {
    'b.csv': 'id,name\n2,b',
    'a/z.tsv': 'name\tid\na\t1',
    _SUCCESS: 'x',
    '.b.crc': 'x',
    '_tmp/c.csv': 'x',
    'empty.csv': '',
  };
  box.writeAll('in/t', files);
  await box.run(job, box.path('in'));
  expect(await box.rows('SELECT id FROM loaded ORDER BY record_no')).toEqual([[1], [2]]);
});

test('any text comes back as it was written, on its line, at any chunk size', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'a é𝄞,;"\'\\\n\r\t\0\x1e\x1fA'), minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(
    fc.array(text, { minLength: 1, maxLength: 12 }),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.integer({ min: 1, max: 80 }),
    fc.boolean(),
    async (names, lineEnd, chunkSizeBytes, isPacked) => {
      const records = names.map((name, n) => `${n},"${name.replaceAll('"', '""')}"${lineEnd}`);
      const content = `id,name${lineEnd}${records.join('')}`;
      const { rows, lines } = await read(isPacked ? gzipSync(content) : content, { chunkSizeBytes, quotes: 'always' });
      expect(rows).toEqual(names.map((name, n) => [n, name]));
      expect(lines).toEqual(
        records.map(
          (_, n) =>
            1 +
            records
              .slice(0, n)
              .join('')
              .split(/\r\n|\r|\n/).length,
        ),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

test('a remark above JSON is rejected alone', async () => {
  const { rows, rejects } = await read('// exported today\n{"id": 1, "name": "a"}\n');
  expect([rows, rejects]).toEqual([
    [[1, 'a']],
    [[1, expect.stringContaining('not a JSON object'), '// exported today']],
  ]);
});
