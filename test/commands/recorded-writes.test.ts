import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { account } from '../support/contracts.ts';
import { source } from '../support/curate.ts';
import { failing } from '../support/faults.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';
import { Topics } from '../unit/sbdl/topics.ts';

/** Inserted, updated, deleted, and the rows afterwards. */
function countsOf(run, table) {
  const { inserted, updated, deleted, rowCount } = run.writes.find((write) => write.table === table);
  return [inserted, updated, deleted, rowCount];
}

test('an upsert, with the columns that it leaves', async () => {
  const { load } = source();
  await load([1, 2, 3].map((id) => ({ id, v: 'a' })));
  const run = await load([2, 3, 4].map((id) => ({ id, v: 'b' })));
  expect(countsOf(run, 'out_s.t')).toEqual([1, 2, 0, 4]);
  expect(run.writes[0].columns).toEqual([
    { name: 'id', type: 'bigint' },
    { name: 'v', type: 'string' },
  ]);
});

test('an append, a reprocess and a rollback', async () => {
  const box = new Sandbox();
  expect(countsOf(await box.run(mismo, box.write('a.dat', event('1') + event('2'))), 'event_meta')).toEqual([
    2, 0, 0, 2,
  ]);
  const again = await box.run(mismo, box.write('a.dat', event('3')), { reprocess: true });
  expect(countsOf(again, 'event_meta')).toEqual([1, 0, 2, 1]);
  expect(again.writes.map(({ table }) => table)).not.toContain('template_record');
  expect(countsOf(await box.rollBack(mismo, again), 'event_meta')).toEqual([undefined, undefined, undefined, 2]);
});

test('a report that is replaced', async () => {
  const box = new Sandbox();
  await box.run(regulatory, box.writeAll('in', BANK));
  box.write('in/TRANSACTION.csv', BANK['TRANSACTION.csv'].replace(/106.*\n/, ''));
  expect(countsOf(await box.run(regulatory, box.path('in')), 'aml_customer_transactions')).toEqual([5, 0, 6, 5]);
});

test('new keys beside deleted ones are not taken for updates', async () => {
  const topics = new Topics();
  await topics.publish([['1', '2', '3'].map((id) => account(id))]);
  const changed = await topics.publish([[account('1', { country: 'Chile' }), account('4')]], { changes: true });
  expect(countsOf(changed, 'sbdl_files_contracts')).toEqual([1, 1, 2, 2]);

  const box = new Sandbox();
  const type1 = metadataFor(
    { k: 'STRING', v: 'STRING', seq: 'INT', op: 'STRING' },
    { scd_type: 1, delete_condition: "op = 'D'" },
  );
  const load = (name, rows) =>
    box.run(scd2, box.writeAll('in', { [`a/${name}.csv`]: `k,v,seq,op\n${rows}` }), {
      metadata: box.write('m.json', type1),
    });
  await load('1', 'a,x,1,U\nb,x,1,U\nc,x,1,U\n');
  expect(countsOf(await load('2', 'a,y,2,U\nb,,2,D\nd,x,2,U\nz,,2,D\n'), 'history')).toEqual([1, 1, 1, 3]);
});

test('a failed run names its step, and one that is finished later claims no counts that it cannot know', async () => {
  const box = new Sandbox();
  const path = box.write('a.dat', event('1'));
  expect(await box.run(mismo, path, { wrap: failing(/^warehouse.append kafka_event/) })).toMatchObject({
    status: 'failed',
    failedStep: 'write-tables',
  });
  const { earlier } = await box.run(mismo, path);
  expect([earlier.status, earlier.failedStep]).toEqual(['succeeded', undefined]);
  expect(countsOf(earlier, 'event_meta')).toEqual([undefined, undefined, undefined, 1]);
});
