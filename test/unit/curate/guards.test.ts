import { expect, test } from 'vitest';
import { source } from '../../support/curate.ts';

test.each(['y', 'n'])('with -i %s a saved error body stops the run', async (incremental) => {
  const { load, rows } = source({ t: 'select id, v from json' }, { incremental });
  await load([{ id: 1, v: 'a' }]);
  expect((await load([{ message: 'Service Unavailable' }])).error).toMatch(/2.json.*--force/);
  expect(await rows()).toEqual([[1, 'a']]);
});

test("a list that has become empty deletes its key's rows, and an older record does not bring them back", async () => {
  const { load, rows } = source({ t: 'select id, at, explode(items) as item from json' }, { watermark: 'at' });
  const other = { id: 2, at: 1, items: ['kept'] };
  await load([{ id: 1, at: 5, items: ['a', 'b'] }, other]);
  await load([{ id: 1, at: 4, items: [] }]);
  expect(await rows('item')).toEqual([['a'], ['b'], ['kept']]);
  await load([{ id: 1, at: 7, items: [] }]);
  await load([{ id: 1, at: 6, items: ['late'] }]);
  expect(await rows('item')).toEqual([['kept']]);
  await load([{ id: 1, at: 8, items: ['back'] }]);
  expect(await rows('item')).toEqual([['back'], ['kept']]);
});

test('-f rejects a record whose int overflows or whose watermark becomes null, and nulls other bad text', async () => {
  const field_types = { ints: ['n'], datetimes: ['at'] };
  const { box, load, rows } = source({ t: 'select id, n, at from json' }, { watermark: 'at', field_types });
  await load([
    { id: 1, n: '3000000000', at: '2026-01-01' },
    { id: 2, n: '1', at: 'soon' },
    { id: 3, n: 'many', at: '2026-01-01' },
  ]);
  expect([(await box.rejects()).map(({ line }) => line), await rows('id, n')]).toEqual([[1, 2], [[3, null]]]);
});

test('two destinations that name one table stop the second', async () => {
  const { load, rows } = source(undefined, { incremental: 'n' });
  await load([{ id: 1 }]);
  expect((await load([{ id: 2 }], { destination_level: 'other/Out/' })).error).toMatch(/lake\/Out/i);
  expect(await rows()).toEqual([[1]]);
});

test('of a key that is twice in an object the last counts', async () => {
  const { load, rows } = source();
  await load('{"id": 1, "v": "first", "s": {"n": 1, "n": 2}, "v": "last"}');
  expect(await rows('v, s.n')).toEqual([['last', 2]]);
});

test('a field that is a list here and an object there is named with both places', async () => {
  const { load } = source({ t: 'select id, explode(items) as item from json' });
  const { error } = await load([
    { id: 1, items: [{ n: 1 }] },
    { id: 2, items: { n: 2 } },
  ]);
  expect(error).toMatch(/items.*line 1 of .*1.json.*line 2 of .*1.json/s);
});

test.each([
  [
    'select id, (select max(n) from json b where b.id <= a.id) m from json a',
    /^an aggregate in a correlated subquery .*\(line 1, column 12\)$/,
  ],
  ['select id, (select max(n) from json b where b.id = a.id) m from json a', undefined],
  ['select id, (select max(n) from json) m from json', undefined],
])('%s is kept from Athena for: %s', async (query, cause) => {
  const { load, rows } = source({ t: query });
  const run = await load([{ id: 1, n: 5 }]);
  expect([run.rows[0].inOneFunction, await rows()]).toEqual([cause && expect.stringMatching(cause), [[1, 5]]]);
});
