import { beforeAll, expect, test } from 'vitest';
import { scd2 } from '../../functions/scd2/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { kafkaEvent } from '../support/kafka-event.ts';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import { drops, functionLogs, observe, rejectsOnStack, reset } from './deployed.ts';
import { invoke } from './function-code.ts';
import { consume, createTopic, produce } from './services/kafka.ts';
import { atHome, eventsOf, onStack } from './table-contents.ts';

beforeAll(reset);

test("a topic's records give the tables that a file gives, in few runs, however they are delivered again", async () => {
  const csv = policyEvents(range(60).map((n) => [`P${n % 9}`, n % 4, 1000 - n, n % 13 ? 'U' : 'D']));
  const [header, ...rows] = csv
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  // A producer leaves out what is null, here _version.
  const sent = rows.map((row) => [
    row[0],
    JSON.stringify(Object.fromEntries(header.map((name, n) => [name, row[n] || undefined]))),
  ]);
  sent.splice(20, 0, ['P1', '{"policy": "TAX-7741']);
  const topic = `policy-changes-${Date.now()}`;
  await createTopic(process.env.KAFKA_PLAIN, topic);
  await produce(process.env.KAFKA_PLAIN, topic, sent);
  const messages = await consume(process.env.KAFKA_PLAIN, topic);
  const deliver = (batch) => invoke('TopicReaderHandler', kafkaEvent('policy-changes', batch));

  const batches = range(16).map((n) => messages.slice(4 * n, 4 * n + 4));
  const { runs } = await observe(async () => {
    for (const [n, batch] of batches.entries()) {
      await deliver(batch);
      expect(await drops.list('scd2/stream/'), 'stored before it is acknowledged').toHaveLength(n + 1);
    }
  });
  const total = (count) => runs.reduce((sum, run) => sum + run[count], 0);
  expect([total('read'), total('accepted'), runs.length <= 4]).toEqual([61, 60, true]);
  const { partition, offset } = messages.find(({ value }) => value.includes('TAX'));
  expect((await Promise.all(runs.map(rejectsOnStack))).flat()).toMatchObject([
    {
      reason: expect.stringContaining(
        `not a JSON object (topic policy-changes, partition ${partition}, offset ${offset})`,
      ),
    },
  ]);

  await deliver(batches[3]);
  expect(await drops.list('scd2/stream/')).toHaveLength(16);
  const again = await observe(() => deliver(messages.slice(2, 30)));

  const box = new Sandbox();
  await box.run(scd2, box.writeAll('in', { 'stream.csv': csv }), {
    metadata: bundled('test/stack/scd2-policies.json'),
  });
  expect(await onStack({ name: 'policies' })).toEqual(await atHome(box, { name: 'policies' }));
  const log = { name: 'policies__events' };
  expect(eventsOf(await onStack(log))).toEqual(eventsOf(await atHome(box, log)));
  expect(await functionLogs(again.runs[0].runId)).not.toContain('TAX-7741');
});
