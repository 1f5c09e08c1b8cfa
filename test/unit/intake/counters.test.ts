import { expect, test } from 'vitest';
import { withReader } from '../../../layers/duckdb/reader.ts';
import { countingOf } from '../../../layers/intake/steps/counters.ts';
import { aliased, cast, join, sql } from '../../../layers/sql/index.ts';

test('each of many conditions is counted by itself, and a null does not count', async () => {
  const limits = Array.from({ length: 70 }, (_, n) => n);
  const { flags, totals, countersIn } = countingOf(
    Object.fromEntries(limits.map((limit) => [`below ${limit}`, sql`n < ${limit} OR n IS NULL AND NULL`])),
  );
  const kept = flags.map(({ column, value }) => [column.name, cast(value, column.type)]);
  const rows = sql`SELECT ${aliased(kept)} FROM (FROM range(100) UNION ALL SELECT NULL) AS numbers(n)`;
  const [found] = await withReader(({ engine }) => engine.rows(sql`SELECT ${join(totals)} FROM (${rows})`));
  expect(countersIn(found)).toEqual(Object.fromEntries(limits.map((limit) => [`below ${limit}`, limit])));
});
