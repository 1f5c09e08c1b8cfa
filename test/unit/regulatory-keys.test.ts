import fc from 'fast-check';
import { expect, test } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { areApart, risingKeysOf } from '../../functions/regulatory/rising-keys.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { join, sql } from '../../layers/sql/index.ts';
import { BANK } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { seeded } from '../support/seeded.ts';

const TABLE = { key: ['ID'], columns: [{ name: 'ID', type: 'bigint' }] };

test('keys that are proved to differ do differ, even where a double could not tell them apart', async () => {
  const key = fc.oneof({ weight: 20, arbitrary: fc.nat(12) }, fc.constant(null));
  const chunk = fc.array(key, { minLength: 1, maxLength: 3 });
  const chunks = fc.array(fc.oneof(chunk, { weight: 3, arbitrary: chunk.map((keys) => keys.sort((a, b) => a - b)) }), {
    minLength: 1,
    maxLength: 3,
  });
  const outcomes = { proved: 0, repeated: 0 };
  await withReader(async (reader) => {
    for (const given of fc.sample(chunks, seeded(200))) {
      const staged = (keys) => sql`(SELECT 9223372036854775000 + unnest([${join(keys)}]::bigint[]) AS id)`;
      const isProved = areApart(await Promise.all(given.map((keys) => risingKeysOf(reader, TABLE, staged(keys)))));
      const keys = given.flat();
      const isRepeated = new Set(keys).size < keys.length;
      expect(isProved && isRepeated, JSON.stringify(given)).toBe(false);
      outcomes.proved += Number(isProved && given.length > 1);
      outcomes.repeated += Number(isRepeated);
    }
  });
  expect(Math.min(outcomes.proved, outcomes.repeated)).toBeGreaterThan(10);
});

test('a key that ends one sorted file and starts the next is a duplicate', async () => {
  const box = new Sandbox();
  const { 'ACCOUNT.csv': accounts, ...others } = BANK;
  const file = (...ids) => `${accounts.split('\n')[0]}\n${ids.map((id) => `${id},1,7\n`).join('')}`;
  const files = { ...others, 'ACCOUNT/a.csv': file(9, 10, 11), 'ACCOUNT/b.csv': file(11, 12, 100) };
  const run = await box.run(regulatory, box.writeAll('bank', files), { chunkSizeBytes: 30 });
  expect(run.error).toContain('ACCOUNT.ACCOUNT_ID is a duplicate key (2 rows)');
});
