import { expect, test } from 'vitest';
import { storeBatch } from '../../../functions/platform/topic-reader/store-batch.ts';
import { scd2 } from '../../../functions/scd2/job.ts';
import { FolderStore } from '../../../layers/adapters/local/folder-store.ts';
import { kafkaEvent } from '../../support/kafka-event.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { metadataFor } from '../../support/scd2.ts';

function withTopic() {
  const box = new Sandbox();
  const metadata = box.write('m.json', metadataFor({ k: 'STRING', seq: 'LONG', v: 'STRING' }));
  const store = (values, topic = 'cdc') => {
    const event = kafkaEvent(
      topic,
      values.map((value, n) => ({ partition: 3, offset: 100 + 2 * n, value })),
    );
    return storeBatch(
      JSON.parse(JSON.stringify(event)),
      { folders: [{ topic: 'cdc', folder: 'a/' }] },
      new FolderStore(box.path('in')),
    );
  };
  return { box, store, load: (options) => box.run(scd2, box.path('in'), { metadata, ...options }) };
}

test('a value that is no JSON object is rejected with its place and its bytes, and spoils no neighbour', async () => {
  const { box, store, load } = withTopic();
  const bad = [
    '{"k": "cut',
    '',
    Buffer.from([0xff, 0x00]),
    '[{"k":"A","seq":1}]',
    '{"k":"A","seq":1}\n{"k":"A","seq":2}',
    '['.repeat(200_000),
    '\x01'.repeat(3_000_000),
  ];
  await store([...bad, '{\n  "K": "Zoë",\n  "seq": 9007199254740993,\n  "v": 1.50\n}', undefined, 'null']);
  expect(await load({ encoding: 'utf-16le' })).toMatchObject({ read: 8, accepted: 1, rejected: 7 });
  expect(await box.rows('SELECT k, __start_at::VARCHAR, v FROM history')).toEqual([
    ['Zoë', '9007199254740993', '1.50'],
  ]);
  const rejects = await box.rejects();
  expect(rejects.map(({ reason }) => reason)).toEqual(
    bad.map((_, n) => `a has a record that is not a JSON object (topic cdc, partition 3, offset ${100 + 2 * n})`),
  );
  expect([JSON.parse(rejects[0].raw).value, JSON.parse(rejects[2].raw).base64]).toEqual(['{"k": "cut', '/wA=']);
});

test('a batch in which no record has some field loads, and a bad value is shown with its offset', async () => {
  const { box, store, load } = withTopic();
  await store(['{"k":"A","seq":1}', '{"k":"A","seq":"soon"}']);
  expect(await load()).toMatchObject({ accepted: 1, rejected: 1 });
  expect(JSON.parse((await box.rejects())[0].raw)).toMatchObject({ kafkaTopic: 'cdc', partition: 3, offset: 102 });
});

test('a batch that comes again is not loaded again, but other records at the same offsets are', async () => {
  const { store, load } = withTopic();
  const statuses = [];
  for (const value of ['{"k":"A","seq":1}', '{"k":"A","seq":1}', '{"k":"B","seq":1}']) {
    await store([value]);
    statuses.push((await load()).status);
  }
  expect(statuses).toEqual(['succeeded', 'skipped', 'succeeded']);
});

test('a batch that cannot be stored is not acknowledged', async () => {
  const { box, store } = withTopic();
  await expect(store(['{}'], 'other')).rejects.toThrow('reads the topic other');
  box.write('in/a', 'a file where the folder should be');
  await expect(store(['{}'])).rejects.toThrow();
});
