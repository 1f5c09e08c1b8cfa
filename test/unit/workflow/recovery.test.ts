import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { mismo } from '../../../functions/mismo/job.ts';
import { FolderStore } from '../../../layers/adapters/local/folder-store.ts';
import { commit } from '../../../layers/core/commit/commit.ts';
import { listRuns, loadRecord } from '../../../layers/core/records/run-record.ts';
import { once } from '../../../layers/core/workflow/step.ts';
import { dyingFrom, intercepting } from '../../support/faults.ts';
import { event } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';

const LINES = event('E1') + event('E2', { new_rate: null }) + event('E1') + event('E3');
const TABLES = ['kafka_event', 'event_meta', 'reject_record', 'xml_out_record', 'template_record'];
const COUNTS = `SELECT ${TABLES.map((table) => `(SELECT count(*) FROM ${table})`)}`;

test.each([
  /receipts\/stage-records/,
  /commit\.json/,
  /append xml_out_record/,
  /receipts\/write-tables/,
  /output\.put/,
  /ledger\//,
  /removeFolder work/,
  /remove open/,
])('a run that dies at %s and is run again ends as one clean run', async (pattern) => {
  const box = new Sandbox();
  const file = box.write('a.dat', LINES);
  await expect(box.run(mismo, file, { wrap: dyingFrom(pattern) })).rejects.toThrow('died');
  await box.run(mismo, file);

  expect(await box.rows(COUNTS)).toEqual([[4, 2, 1, 2, 1]]);
  expect(Object.keys(box.files('home/mismo'))).toHaveLength(2);
  expect({ ...box.files('home/work'), ...box.files('home/open'), ...box.files('home/scratch') }).toEqual({});
  const statuses = Object.values(box.files('home/runs')).map((text) => JSON.parse(text).status);
  expect(statuses.filter((status) => status === 'succeeded' || status === 'running')).toEqual(['succeeded']);
});

test('a committed run is finished from its staged rows, even if its input is gone, and to the new output', async () => {
  const box = new Sandbox();
  let delivered = 0;
  const wrap = intercepting(async (name, _, proceed) => {
    if (name === 'output.putAll' && delivered++ > 0) throw new Error('disk full');
    return proceed();
  });
  const failed = await box.run(mismo, box.write('a.dat', LINES), { wrap, chunkSizeBytes: 1 });
  expect(failed.error).toMatch(/next run of mismo will finish it.*disk full/);

  const next = await box.run(mismo, box.write('a.dat', event('E4')), { out: box.path('elsewhere') });
  expect(next).toMatchObject({ accepted: 1, earlier: { runId: failed.runId, status: 'succeeded', accepted: 2 } });
  expect(Object.keys(box.files('elsewhere'))).toHaveLength(3);
});

test('a run whose counts do not add up writes nothing', async () => {
  let hasWritten = false;
  const steps = [
    once('lose-one', async ({ stats }) => void Object.assign(stats, { read: 3, accepted: 1, rejected: 1 })),
    commit('write', async () => {
      hasWritten = true;
    }),
  ];
  const entry = {
    name: 'leaky',
    scope: () => 'leaky',
    tables: () => [],
    steps,
    options: z.object({}),
    settings: async () => ({}),
  };
  expect((await new Sandbox().run(entry, [])).error).toContain(
    '3 records were read, but 1 were accepted, 1 rejected and 0 skipped',
  );
  expect(hasWritten).toBe(false);
});

test('the record holds the inputs, settings, steps and table versions', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E0')));
  await box.run(mismo, box.write('b.dat', LINES));
  const store = new FolderStore(box.home);
  const record = await loadRecord(store, (await listRuns(store))[0]);

  expect(record).toMatchObject({
    formatVersion: 1,
    inputs: [
      { file: box.path('b.dat'), bytes: LINES.length, sha256: createHash('sha256').update(LINES).digest('hex') },
    ],
    request: { settings: { xml: 'files' } },
  });
  const withChunks = mismo.steps.filter(({ name }) => name !== 'withdraw-documents' && name !== 'stage-again');
  expect(record.steps.map(({ name }) => name)).toEqual(withChunks.map(({ name }) => name));
  expect(record.tables).toContainEqual({ table: 'event_meta', before: '1', after: '2' });
  expect(record.tables).toContainEqual({ table: 'template_record', before: '1', after: '1' });

  await store.put(`runs/mismo/${record.runId}.json`, JSON.stringify({ ...record, formatVersion: 4 }));
  await expect(loadRecord(store, record)).rejects.toThrow('format version 4');
});
