import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readFiles } from '../support/reader-job.ts';
import { range } from '../support/samples.ts';
import { seeded } from '../support/seeded.ts';

const read = (content, options) => readFiles({ id: 'bigint', name: 'text' }, { 't.csv': content }, options);
const names = ({ loaded }) => loaded.map(([, name]) => name);

const ROWS = [
  ['1', 'a'],
  ['2', null],
];

test('the lines that tools put round the rows are no records', async () => {
  const files = {
    't/sqlplus':
      'SQL> select * from t;\n\nID,NAME\n--,----\n1,a\n\nID,NAME\n--,----\n2,\n\n2 rows selected.\n\nSQL> spool off\n',
    't/sqlcmd': 'id|name\r\n--|----\r\n1|a\r\n2|\r\n\r\n(2 rows affected)\r\n',
    't/psql': ' id | name \n----+------\n  1 | a\n  2 | \n(2 rows)\n',
    't/sqlplus-without-rows': '\nno rows selected\n\n',
    't/hive': 'id\x01name\n1\x01a\n2\x01\\N\n',
    't/bcp': 'id\tname\n1\ta\n2\t\0\n',
    't/separator-at-each-end': 'id|name\n1|a|\n2||\n',
    't/tabs-as-padding': 'id\t,\tname\n1\t,\ta\t\n2\t,\t\t\n',
    't/guarded': 'id,name\n="1",="a"\n="2",\n',
  };
  const { loaded, read, warnings } = await readFiles({ id: 'bigint', name: 'text' }, files, { chunkSizeBytes: 8 });
  expect({ loaded, read, warnings }).toEqual({ loaded: range(8).flatMap(() => ROWS), read: 16, warnings: [] });
});

test.each([
  ['a count that disagrees', 'id,name\n1,a\n\n1,200 rows selected.\n', /line 4 that it has 1,200 rows, but 1 row came/],
  ['a second header in another order', 'id,name\n1,a\nname,id\n7,2\n', /second header at line 3/],
  ['no header', '1,a\n2,b\n', /no header.*--columns/],
  ['an unusual separator', 'id~name\n1~a\n', /--separator/],
  ['a trailer that looks like a row', 'HDR|x\nid|name\n1|a\nTRL|1\n', /trailer record, at line 4.*--trailer TRL/],
  ['quotes round whole rows', 'id,name\n1,"a\n2,b\n3,c"\n', /opens at line 2 and closes at line 4.*--quotes/],
])('%s fails the run by name', async (_, content, cause) => {
  expect(await read(content)).toMatchObject({ status: 'failed', error: expect.stringMatching(cause) });
});

describe('a setting gives', () => {
  test.each([
    ['the columns', 'a;1\n;2\n', { columns: 'name,id' }],
    ['the columns of one source', '1\x01a\n2\x01\\N\n', { columns: 'T=id,name' }],
    ['the separator', 'id~name\n1~a\n2~\n', { separator: '~' }],
    ['the null mark', 'id,name\n1,a\n2,N/A\n', { null: 'N/A' }],
    ['the padding', 'id,name\n 1, a \n2,  \n', { padding: 'trim' }],
    ['the trailer', 'HDR|20260131\nid|name\n1|a\n2|\nTRL|20260131|0002\n', { trailer: 'TRL' }],
    ['what the trailer counts', 'id|name\n1|a\n2|\nT4\n', { trailer: 'T', trailerCounts: 'lines' }],
  ])('%s', async (_, content, options) => {
    expect(await read(content, options)).toMatchObject({ loaded: ROWS, read: 2, warnings: [] });
  });

  test('what quotes are', async () => {
    const content = 'id,name\n1,"a\n2,b"\n';
    expect(names(await read(content, { quotes: 'never' }))).toEqual(['"a', 'b"']);
    expect(names(await read(content, { quotes: 'always' }))).toEqual(['a\n2,b']);
  });

  test('the trailer, which must be there and agree', async () => {
    expect((await read('id|name\n1|a\nTRL|2\n', { trailer: 'TRL' })).error).toMatch(/another count, but 1 row came/);
    expect((await read('id|name\n1|a\n', { trailer: 'TRL' })).error).toMatch(/does not end in a trailer/);
  });
});

test('the setting null says which word is null in a text column', async () => {
  const content = 'id,name\nNULL,Null\n(null),NULL\n';
  expect(await read(content, { null: 'NULL' })).toMatchObject({
    loaded: [
      [null, 'Null'],
      [null, null],
    ],
    warnings: [],
  });
  expect(await read('id,name\nNULL,a\n1,\\N\n2,NULL\n', { null: '' })).toMatchObject({
    loaded: [
      ['1', '\\N'],
      ['2', 'NULL'],
    ],
    rejected: 1,
    warnings: [],
  });
  expect((await read('id,name\n1,"NULL"\n', { null: 'NULL' })).loaded).toEqual([['1', 'NULL']]);
});

test('a row with one field too many is bad, although that field is empty', async () => {
  expect(await read('id,name\n1,Mill,\n2,b\n')).toMatchObject({ loaded: [['2', 'b']], rejected: 1 });
});

test('an escape that proves the dialect may come in the last row, and the record shows the dialect', async () => {
  const filler = range(30_000).map((n) => `${n},name ${n}\n`);
  const { loaded, inputs } = await read(`id,name\n0,"a\\\\b"\n${filler.join('')}1,"say \\"hi\\""\n`);
  expect([loaded[0], loaded.at(-1)]).toEqual([
    ['0', 'a\\b'],
    ['1', 'say "hi"'],
  ]);
  expect(inputs[0].dialect).toMatchObject({ separator: ',', escape: 'backslash', headerLine: 1, encoding: 'utf-8' });
});

test('backslashes stay if they cannot be escapes, and stop the run if they could be', async () => {
  expect(await read('id,name\n1,C:\\data\\\n2,"D:\\"\n')).toMatchObject({
    loaded: [
      ['1', 'C:\\data\\'],
      ['2', 'D:\\'],
    ],
    warnings: [],
  });
  expect((await read('id\tname\n1\ta\\tb\n')).error).toMatch(/at line 2 backslashes .*--escape copy/);
  expect(await read('id\tname\n1\ta\\tb\n\\.\n')).toMatchObject({ loaded: [['1', 'a\tb']], warnings: [] });
});

test('a field that no JSON record has is null, with a warning', async () => {
  expect(await read('{"id": 1}\n')).toMatchObject({
    loaded: [['1', null]],
    warnings: [expect.stringContaining('no record with name')],
  });
});

test('checksums, lock files, backups and unfinished downloads are ignored', async () => {
  const others = [
    't.csv.md5',
    '~$t.csv',
    't.csv.bak',
    't.csv~',
    't.tmp',
    't.csv.part',
    't.csv.filepart',
    't.csv.crdownload',
  ];
  const files = { 't.csv': 'id,name\n1,a\n', ...Object.fromEntries(others.map((name) => [name, 'id,name\n2,b\n'])) };
  expect(await readFiles({ id: 'bigint', name: 'text' }, files)).toMatchObject({ loaded: [['1', 'a']], warnings: [] });
});

const inQuotes = (text, separator, escaped) =>
  /^[ \t]|["\r\n]/.test(text) || text.includes(separator) || text === '\\N' ? `"${escaped}"` : text;
const COPY_LETTERS = { '\\': '\\', '\t': 't', '\n': 'n', '\r': 'r' };

/** How each dialect writes a value and null, and the settings that say so. */
const DIALECTS = [
  {
    settings: { escape: 'doubled', quotes: 'always' },
    none: '',
    write: (text, separator) => inQuotes(text, separator, text.replaceAll('"', '""')),
  },
  {
    settings: { escape: 'backslash', quotes: 'always', null: '<none>' },
    none: '<none>',
    write: (text, separator) => inQuotes(text, separator, text.replace(/["\\]/g, '\\$&')),
  },
  {
    settings: { escape: 'copy' },
    none: '\\N',
    write: (text, separator) =>
      [...text]
        .map((each) => (COPY_LETTERS[each] || each === separator ? `\\${COPY_LETTERS[each] ?? each}` : each))
        .join(''),
  },
];

test('any table, in any dialect and cut at any chunk size, reads back the same', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'aNn é𝄞,;|"\\\n\r\t\x01-'), minLength: 1, maxLength: 6 });
  const cell = fc.option(text);
  const property = fc.asyncProperty(
    fc.record({
      table: fc.array(fc.tuple(cell, cell), { minLength: 1, maxLength: 15 }),
      dialect: fc.constantFrom(...DIALECTS),
      separator: fc.constantFrom(',', ';', '|', '\t', '\x01'),
      lineEnd: fc.constantFrom('\n', '\r\n'),
      hasHeader: fc.boolean(),
      hasCount: fc.boolean(),
      pack: fc.constantFrom(String, gzipSync, deflateSync),
      chunkSizeBytes: fc.integer({ min: 1, max: 200 }),
    }),
    async ({ table, dialect, separator, lineEnd, hasHeader, hasCount, pack, chunkSizeBytes }) => {
      const rows = table.map(([a, b], n) => [a, `${n}`, b]);
      const lines = [
        ...(hasHeader ? [['a', 'id', 'b'].join(separator)] : []),
        ...rows.map((row) =>
          row.map((value) => (value === null ? dialect.none : dialect.write(value, separator))).join(separator),
        ),
        ...(hasCount ? ['', `(${rows.length} rows affected)`] : []),
      ];
      const options = { ...dialect.settings, ...(hasHeader ? {} : { columns: 'a,id,b', separator }), chunkSizeBytes };
      const content = pack(lines.map((line) => line + lineEnd).join(''));
      const { loaded, error } = await readFiles({ a: 'text', id: 'int', b: 'text' }, { 't.dat': content }, options);
      expect({ loaded, error }).toEqual({ loaded: rows, error: ' ' });
    },
  );
  await fc.assert(property, seeded(25));
});
