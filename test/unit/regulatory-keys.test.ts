import { expect, test } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { BANK } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

test('a key that ends one sorted file and starts the next is a duplicate', async () => {
  const box = new Sandbox();
  const { 'ACCOUNT.csv': accounts, ...others } = BANK;
  const file = (...ids) => `${accounts.split('\n')[0]}\n${ids.map((id) => `${id},1,7\n`).join('')}`;
  const files = { ...others, 'ACCOUNT/a.csv': file(9, 10, 11), 'ACCOUNT/b.csv': file(11, 12, 100) };
  const run = await box.run(regulatory, box.writeAll('bank', files), { chunkSizeBytes: 30 });
  expect(run.error).toContain('ACCOUNT.ACCOUNT_ID is a duplicate key (2 rows)');
});
