import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../layers/duckdb/engine.ts';
import { losers, newestRows, withoutLosers } from '../../../layers/outputs/upsert/upsert-sql.ts';
import { join, sql } from '../../../layers/sql/index.ts';
import { seeded } from '../../support/seeded.ts';

test.each([
  { key: ['k'], watermark: 'w' },
  { key: ['k', 'j'], watermark: 'w' },
  { key: ['k', 'w'], watermark: 'w' },
  { key: ['k'] },
])('leaving out the losers gives the rows that sorting them all does, for %j', async (upsert) => {
  const engine = new Engine({ spillFolder: '', memoryMib: 256 });
  onTestFinished(() => engine.close());
  const watermark = fc.constantFrom(1, 2, ...(upsert.key.includes('w') ? [] : [null]));
  const given = fc.sample(fc.tuple(fc.nat(60), fc.nat(1), watermark, fc.nat(2)), seeded(300));
  const values = given.map((row, n) => sql`(${join([...row, n])})`);
  const incoming = sql`FROM (VALUES ${join(values)}) AS given(k, j, w, millrace_record, n)`;
  const numbersOf = async (rows) => (await engine.rows(sql`SELECT n FROM (${rows}) ORDER BY n`)).map(({ n }) => n);

  const lost = losers(incoming, upsert);
  const newest = await numbersOf(newestRows(incoming, upsert));
  expect(await numbersOf(withoutLosers(incoming, lost, upsert))).toEqual(newest);
  const [{ total }] = await engine.rows(sql`SELECT sum(millrace_rows) AS total FROM (${lost})`);
  expect([Number(total), newest.length < given.length]).toEqual([given.length - newest.length, true]);
});
