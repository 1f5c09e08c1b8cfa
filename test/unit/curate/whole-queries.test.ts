import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { source } from '../../support/curate.ts';
import { range } from '../../support/samples.ts';

const sales = range(40).map((n) => ({ id: n, shop: `s${n % 4}`, amount: n, tags: ['x', 'x'] }));

describe.each([60, 2 ** 20])('at a chunk size of %i', (chunkSizeBytes) => {
  test('groups, windows and joins see all records', async () => {
    const query = `
      select upper(shop) id, sum(amount) total, int(rank() over (order by sum(amount) desc)) place, first(label) label
      from json join (values (0, 'even'), (1, 'odd') as parity(rest, label)) on amount % 2 = rest
      group by 1`;
    const { load, rows } = source({ t: query }, { chunkSizeBytes });
    expect((await load(sales)).rows).toEqual([{ table: 'out_s.t', written: 4, rejected: 0 }]);
    expect(await rows()).toEqual([
      ['S0', 180, 4, 'even'],
      ['S1', 190, 3, 'odd'],
      ['S2', 200, 2, 'even'],
      ['S3', 210, 1, 'odd'],
    ]);
  });

  test("an upsert collapses a record's equal rows, and takes the last record of a key", async () => {
    const query = 'select shop id, amount, explode(tags) tag, count(*) over () n from json';
    const { load, rows } = source({ t: query }, { chunkSizeBytes });
    await load(sales);
    expect(await rows()).toEqual(range(4).map((n) => [`s${n}`, 36 + n, 'x', 80]));
  });

  test('a row with a null key rejects the last record behind it', async () => {
    const { box, load } = source({ t: "select nullif(shop, 's1') id from json group by 1" }, { chunkSizeBytes });
    expect(await box.rejects(await load(sales))).toMatchObject([{ line: 38, reason: 'Null key (id) for out_s.t' }]);
  });
});

test('a query that gives no row leaves the table as it is', async () => {
  const { load } = source({ t: 'select shop id from json group by shop having count(*) > 99' });
  expect((await load(sales)).warnings).toEqual(['There are no rows for out_s.t, so it stays as it is.']);
});

test('the run says what would keep a query from Athena', async () => {
  const { load, rows } = source({ t: 'select shop id, median(amount) m from json group by shop' });
  expect((await load(sales)).rows).toMatchObject([
    { inOneFunction: 'median has no exact translation for Athena (line 1, column 17)' },
  ]);
  expect(await rows('m')).toEqual([[18], [19], [20], [21]]);
});

test.each([
  ["select id, to_number(shop, '9') n, count(*) over () c from json", 'does not fit 9'],
  ['select id, (select amount from json) n from json', 'More than one row'],
])('%s fails with its cause, and writes nothing', async (query, cause) => {
  const { box, load } = source({ t: query });
  const { failure } = await load(sales);
  expect(failure).toMatchObject({ message: 'The query for out_s.t failed.', detail: expect.stringContaining(cause) });
  await expect(box.rows('FROM out_s.t')).rejects.toThrow('does not exist');
});

test("input_file_name gives each record's file as a URL", async () => {
  const { box, load, rows } = source({ t: 'select input_file_name() id, count(*) n from json group by 1' });
  box.write('in/S/SRC/a b.json', '{"id": 1}');
  await load(sales);
  const urlOf = (file) => pathToFileURL(box.path(`in/S/SRC/${file}`)).href;
  expect(await rows()).toEqual([
    [urlOf('1.json'), 40],
    [urlOf('a b.json'), 1],
  ]);
});
