import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { source } from '../support/curate.ts';
import { intercepting } from '../support/faults.ts';

describe.each([20, 2 ** 20])('at a chunk size of %i', (chunkSizeBytes) => {
  test('JSON is read in every arrangement, and what is malformed is rejected with its line', async () => {
    const { box, load, rows } = source(undefined, { chunkSizeBytes });
    const text = [
      ...[
        '{"id":1}{"id":2}  {"id":3}',
        '{"id":4,"s":"cut',
        '{"id":5,"s":',
        '{"id":6,"s":"}{\\"["}',
        'nonsense, {"id":0}',
        '{"id":0,}',
      ],
      ...[
        '{',
        '  "id": 7,',
        '  "l": [',
        '{"x": 1}',
        '  ]',
        '}',
        '[{"id":8}, 9,',
        '  {',
        '    "id": oops',
        '  },',
        '  {',
        '    "id": 10',
        '  }',
        ']',
      ],
    ];
    expect(await load(text.join('\r\n'))).toMatchObject({ read: 13, rejected: 6 });
    expect((await rows('id')).flat()).toEqual([1, 2, 3, 6, 7, 8, 10]);
    expect((await box.rejects()).map(({ line, reason }) => [line, reason])).toEqual([
      ...[2, 3, 5, 6].map((line) => [line, 'Malformed JSON']),
      [13, 'Not a JSON object'],
      [14, 'Malformed JSON'],
    ]);
  });

  test('the schema comes from all records', async () => {
    const { load, types } = source(undefined, { chunkSizeBytes });
    await load(
      '{"id":1,"a":1,"b":1,"c":{},"d":"","e":[],"f":9223372036854775808,"g":{}}\n' +
        '{"id":2,"a":1.5,"b":[1],"c":{"Y":true},"d":3,"f":1,"h":"2026-01-01"}',
    );
    expect(await types()).toEqual({
      a: 'DOUBLE',
      b: 'VARCHAR',
      c: 'STRUCT(y BOOLEAN)',
      d: 'BIGINT',
      e: 'VARCHAR[]',
      f: 'DECIMAL(20,0)',
      h: 'VARCHAR',
      id: 'BIGINT',
    });
  });

  test('an empty string in place of an object is null in every record that has one', async () => {
    const { load, rows } = source({ t: 'select id, o is null as is_null from json' }, { chunkSizeBytes });
    await load([
      { id: 1, o: { a: 1 } },
      { id: 2, o: '' },
      { id: 3, o: '' },
    ]);
    expect(await rows('id, is_null')).toEqual([
      [1, false],
      [2, true],
      [3, true],
    ]);
  });

  test('records that differ only in one value still all count towards the schema', async () => {
    const { load, types } = source(undefined, { chunkSizeBytes });
    const variants = [{}, { a: '1e2' }, { b: '"x"' }, { c: '9223372036854775808' }, { d: '"\\""' }, { e: 'true' }];
    const plain = { id: '1', a: '1', b: '""', c: '9223372036854775807', d: '1', e: 'null' };
    const lines = variants.map(
      (variant) => `{${Object.entries({ ...plain, ...variant }).map(([key, text]) => `"${key}" :${text}`)}}`,
    );
    await load([...lines, lines[0].replace('""', '2')].join('\n'));
    expect(await types()).toEqual({
      a: 'DOUBLE',
      b: 'VARCHAR',
      c: 'DECIMAL(20,0)',
      d: 'VARCHAR',
      e: 'BOOLEAN',
      id: 'BIGINT',
    });
  });

  test('per key, the greatest watermark wins, then the last record, and exact duplicates collapse', async () => {
    const { load, rows } = source({ t: 'select id, w, explode(v) v from json' }, { watermark: 'W', chunkSizeBytes });
    const record = (id, w, ...v) => ({ id, w, v });
    await load([
      record(1, 5, 'a'),
      record(1, 5, 'b', 'b', 'c'),
      record(1, 4, 'd'),
      record(2, null, 'e'),
      record(3, 1, 'f'),
      record(3, null, 'g'),
    ]);
    expect(await rows('id, v')).toEqual([
      [1, 'b'],
      [1, 'c'],
      [2, 'e'],
      [3, 'f'],
    ]);
    const { rows: written } = await load([
      record(1, 5, 'h'),
      record(2, null, 'i'),
      record(3, null, 'j'),
      record(4, 0, 'k'),
      record(null, 9, 'l', 'm'),
    ]);
    expect(await rows('id, v')).toEqual([
      [1, 'h'],
      [2, 'i'],
      [3, 'f'],
      [4, 'k'],
    ]);
    expect(written).toEqual([{ table: 'out_s.t', written: 3, rejected: 2, outdated: 1 }]);
  });
});

test('columns widen, grow and take their first real type, at any depth', async () => {
  const { load, rows } = source();
  await load([{ id: 1, n: 1, l: [{ a: 1 }, null], none: null, empty: [], s: { none: null } }]);
  await load([{ id: 2, n: 0.5, l: [{ a: 0.5, b: 'x' }], none: { k: 1 }, empty: [2], s: { none: 3 } }]);
  expect(await rows('id, n, l, none, empty, s')).toEqual([
    [1, 1, [{ a: 1, b: null }, null], null, [], { none: null }],
    [2, 0.5, [{ a: 0.5, b: 'x' }], { k: 1 }, [2], { none: 3 }],
  ]);
});

test('a value that the stored type cannot hold fails the run before any write, and an overwrite takes it', async () => {
  const { load, run, rows } = source({ first: 'select id from json', t: 'select id, s from json' });
  await load([{ id: 1, s: { n: 1 } }]);
  expect((await load([{ id: 2, s: { n: 'x' } }])).error).toMatch(/out_s\.t\.s\.n is stored as bigint.*--incremental n/);
  expect(await rows('*', 'first')).toEqual([[1]]);
  await run({ incremental: 'n' });
  expect(await rows('s.n')).toEqual([['1'], ['x']]);
});

test.each([
  ['cut', 0],
  ['rounded', 500],
])('a timestamp watermark keeps its order after compaction has %s it to milliseconds', async (_, micros) => {
  const { load, rows } = source(undefined, { watermark: 'w', field_types: "{'datetimes': ['W']}" });
  const cutting = intercepting((name, [table, query], proceed) => {
    const cut = {
      render: (dialect) => `SELECT * REPLACE (date_trunc('millisecond', w + to_microseconds(${micros})) AS w)
        FROM (${query.render(dialect)})`,
    };
    return name === 'warehouse.replace' && table.name === 't' ? proceed([table, cut]) : proceed();
  });
  await load([{ id: 1, v: 'newer', w: '2026-01-01T00:00:00.000502Z' }], { wrap: cutting });
  await load([{ id: 1, v: 'older', w: '2026-01-01T00:00:00.000501Z' }]);
  expect(await rows('v')).toEqual([['newer']]);
  await load([{ id: 1, v: 'newest', w: '2026-01-01T00:00:00.000503Z' }]);
  expect(await rows('v')).toEqual([['newest']]);
});

test('other instructions load the same files again, and an overwrite skips only if nothing came between', async () => {
  const { load, run } = source();
  const other = {
    flatten_instructions: '[{"destination_tablename": "t", "flatten_command": "select id,\n 1 as one from json"}]',
  };
  const statuses = [(await load([{ id: 1 }])).status];
  for (const options of [{}, { incremental: 'n' }, { incremental: 'n' }, other, { incremental: 'n' }])
    statuses.push((await run(options)).status);
  expect(statuses).toEqual(['succeeded', 'skipped', 'succeeded', 'skipped', 'succeeded', 'succeeded']);
});

test('an overwrite stops at no record or a malformed one, and empties its table if it has no rows', async () => {
  const { box, load, run, rows } = source({ t: 'select id from json where id > 0' }, { incremental: 'n' });
  await load([{ id: 1 }]);
  rmSync(box.path('in/S/SRC/1.json'));
  expect((await run()).error).toMatch(/no (file|record)/);
  expect((await load('[]')).error).toContain('has no record');
  expect((await load('{"id": 2}\n{"id": \n')).error).toMatch(/maxRejected.*line 2/);
  expect(await rows()).toEqual([[1]]);
  expect([(await run({ maxRejected: 1 })).status, await rows()]).toEqual(['succeeded', [[2]]]);
  rmSync(box.path('in/S/SRC'), { recursive: true });
  expect([(await load('{"id": 0}')).status, await rows()]).toEqual(['succeeded', []]);
});

test('a run that dies between its tables is finished by the next', async () => {
  const { load, run, rows } = source({ a: 'select id from json', t: 'select * from json' });
  await load([{ id: 1, n: 1 }]);
  const wrap = intercepting((name, _, proceed) =>
    name === 'warehouse.replace' ? Promise.reject(new Error('died')) : proceed(),
  );
  expect((await load([{ id: 2, n: 0.5 }], { wrap })).status).toBe('failed');
  await run();
  expect([await rows('*', 'a'), await rows()]).toEqual([
    [[1], [2]],
    [
      [1, 1],
      [2, 0.5],
    ],
  ]);
});

test.each([
  ['select id, count(*) from json group by id', {}, /line 1, column 12: This expression needs an alias/],
  ['select id, 1 as ID from json', {}, /two columns named id/],
  ['select id as ident from json', {}, /no column id for the key/],
  ['select id from json', { ID: 1 }, /keys ID and id differ only in letter case/],
  ['select id, map(s, 1, s, 2) m from json', { s: 'k' }, /query for out_s\.t failed/],
  ["select id, from_json(s, 'a int, b array<int>') j from json", { s: '{"a":1,"b":[x]}' }, /syntax error inside b/],
  [
    'select id, sum(x::decimal(38,0)) n from json lateral view explode(array(s, s)) as x group by id',
    { s: '9'.repeat(38) },
    /over 38 digits/,
  ],
  ['select id from json', { deep: JSON.parse(`${'['.repeat(101)}${']'.repeat(101)}`) }, /nested over 100 deep/],
])('%s on %j fails by name', async (query, fields, cause) => {
  expect((await source({ t: query }).load([{ id: 1, ...fields }])).error).toMatch(cause);
});

test.each(['[{"id": 1},\n{"id": 2},', '[{"id": 1},\n{"id": 2, "tags": [1]'])(
  'an array that is cut off stops the run: %j',
  async (text) => {
    expect((await source().load(text)).error).toMatch(/1\.json starts an array that it does not close.*line 2/);
  },
);

test('rows that lose to a stored watermark and records that give no row are counted', async () => {
  const { load, run, rows } = source({ t: 'select id, at, explode(items) as item from json' }, { watermark: 'at' });
  const first = await load([
    { id: 1, at: 5, items: ['a'] },
    { id: 2, at: 5, items: ['b'] },
    { id: 3, at: 5, items: [] },
  ]);
  expect([first.rows, first.warnings]).toEqual([
    [{ table: 'out_s.t', written: 2, rejected: 0, recordsWithoutRow: 1 }],
    [],
  ]);

  const records = [
    { id: 1, at: 4, items: ['x', 'y'] },
    { id: 2, at: 6, items: [] },
    { id: 3, at: 1, items: ['c'] },
    'bad',
  ];
  for (const { rows: counts, warnings } of [await load(records, { dryRun: true }), await run()]) {
    expect(counts).toEqual([{ table: 'out_s.t', written: 0, rejected: 0, outdated: 3, recordsWithoutRow: 1 }]);
    expect(warnings).toEqual([]);
  }
  // The list of 2 has become empty, and that of 3 was emptied after the record that came late.
  expect(await rows('item')).toEqual([['a']]);
});

test('without a watermark, an old file or an old content that comes again overwrites no newer row', async () => {
  const { box, load, run, rows } = source();
  const again = (name, v, options) => {
    box.write(`in/S/SRC/${name}`, JSON.stringify({ id: 1, v }));
    return run(options);
  };
  await load([{ id: 1, v: 'january' }]);
  await load([{ id: 1, v: 'february' }]);
  expect(await again('2.json', 'mended')).toMatchObject({ status: 'succeeded' });
  expect((await again('3.json', 'january')).error).toMatch(/line 1 of .*3.json.* -w/);
  rmSync(box.path('in/S/SRC/3.json'));
  expect((await again('1.json', 'mended january')).error).toMatch(/line 1 of .*1.json.* -w.*--force/);
  expect(await rows('v')).toEqual([['mended']]);
  await again('4.json', 'april', { force: true });
  expect(await rows('v')).toEqual([['april']]);
});

test("rows of one record that lose to one another's watermark are accounted for", async () => {
  const { load, rows } = source({ t: 'select id, explode(marks) as at from json' }, { watermark: 'at' });
  const run = await load([
    { id: 1, marks: [1, 2] },
    { id: 2, marks: [4] },
    { id: 2, marks: [3] },
  ]);
  expect([run.status, await rows()]).toEqual([
    'succeeded',
    [
      [1, 2],
      [2, 4],
    ],
  ]);
});

describe('a watermark that is text', () => {
  test.each([
    ['9', '10'],
    ['-2', '-1'],
    ['09', '10.5'],
    ['2026-01-01T10:00:00Z', '2026-01-01T10:00:00.5Z'],
    ['2026-01-01T10:00:00', '2026-01-01 10:00:01'],
    ['2026-01-01T10:00:00+02:00', '2026-01-01T09:30:00+01:00'],
    ['12/31/2025', '01/01/2026'],
    ['Wed, 31 Dec 2025 10:00:00 GMT', 'Thu, 01 Jan 2026 10:00:00 GMT'],
    ['31-Dec-2025', '01-Jan-2026'],
    ['2026-01-01 11:00 AM', '2026-01-01 01:00 PM'],
    ['01HZX3K9', '01J0A77B'],
  ])('%s is before %s, in one run and across runs', async (older, newer) => {
    const { load, rows } = source(undefined, { watermark: 'mark' });
    const marked = (...marks) => marks.map((mark, n) => ({ id: Math.min(n, 2), mark }));
    await load(marked(older, newer, newer, older));
    await load(marked(newer, older));
    expect((await rows()).map(([, mark]) => mark)).toEqual([newer, newer, newer]);
  });

  test('stops at a mix of numbers and other text, and -f settles it', async () => {
    const { load, run, rows, types } = source(undefined, { watermark: 'mark' });
    await load([{ id: 1, mark: '9' }]);
    const mixed = await load([
      { id: 1, mark: '10' },
      { id: 2, mark: 'soon' },
    ]);
    expect(mixed.error).toMatch(/out_s.t.mark cannot be ordered.*line 2 of .*2\.json.* -f/);
    expect(await run({ field_types: { ints: ['mark'] }, reprocess: true })).toMatchObject({ rejected: 1 });
    expect([await rows(), (await types()).mark]).toEqual([[[1, 10]], 'INTEGER']);
  });

  test.each(['31-Dec-25', 'Jan 5 10:00', '03/04/2026'])('stops at the unclear date %s', async (mark) => {
    const { load } = source(undefined, { watermark: 'mark' });
    expect((await load([{ id: 1, mark }])).error).toMatch(/cannot be ordered.*line 1/);
  });

  test('stays text if a stored value would be lost', async () => {
    const { box, load, rows } = source(undefined, { watermark: 'mark' });
    await load([{ id: 1, mark: 'soon' }]);
    rmSync(box.path('in/S/SRC/1.json'));
    const { error } = await load([{ id: 2, mark: '2026-01-01' }], { field_types: { datetimes: ['mark'] } });
    expect(error).toContain('at least 1 value of it cannot become timestamp');
    expect(await rows()).toEqual([[1, 'soon']]);
  });
});
