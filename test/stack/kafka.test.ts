import { once } from 'node:events';
import { globSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setUp } from '../../functions/platform/msk-setup/set-up.ts';
import { sbdl } from '../../functions/sbdl/job.ts';
import { account, contractFiles, DAY } from '../support/contracts.ts';
import { intercepting } from '../support/faults.ts';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { Broker, consume, createTopic, KAFKA_LOGIN, kafkaTool, produce } from './services/kafka.ts';
import { freePort, LOOPBACK } from './services/processes.ts';

/* The command line against a real broker. What arrives is read with Kafka's own Java consumer. */

const { KAFKA_PLAIN, KAFKA_SECURE } = process.env;

function withAccounts(ids, fields) {
  const box = new Sandbox();
  const input = box.writeAll('in', contractFiles(ids.map((id) => account(`${id}`, fields?.(id)))));
  return { box, publish: (options) => box.run(sbdl, input, { loadDate: DAY, brokers: KAFKA_PLAIN, ...options }) };
}

const withoutHeader = (value) => value.slice(value.indexOf('"keys"'));
const placed = (messages) => messages.map(({ key, partition }) => `${key} ${partition}`).sort();

test("each key lands on the partition that Java's producer chooses, with the event that a file has", async () => {
  const ids = ['6982391060', 'é ü', '口座', ...range(300).map((n) => `${'k'.repeat(n % 7)}${n * 7919}`)];
  const { box, publish } = withAccounts(ids);
  await Promise.all(['ours', 'javas'].map((topic) => createTopic(KAFKA_PLAIN, topic)));
  const { stdout } = await box.cli(
    'sbdl',
    DAY,
    '--input',
    'in',
    '--brokers',
    KAFKA_PLAIN,
    '--topic',
    'ours',
    '--chunk-size',
    5000,
    '--json',
  );
  await Promise.all([
    produce(
      KAFKA_PLAIN,
      'javas',
      ids.map((id) => [id, 'x']),
    ),
    publish({ brokers: undefined }),
  ]);

  const [ours, javas] = await Promise.all(['ours', 'javas'].map((topic) => consume(KAFKA_PLAIN, topic)));
  expect([JSON.parse(stdout).sent, ours.length]).toEqual([303, 303]);
  expect(placed(ours)).toEqual(placed(javas));
  expect(placed(ours)).toContain('6982391060 3');
  const lines = Object.values(box.files('home/topics')).flatMap((text) => text.trimEnd().split('\n'));
  expect(ours.map(({ value }) => withoutHeader(value)).sort()).toEqual(lines.map(withoutHeader).sort());
});

test.each(['scram-sha-512', 'plain'])(
  '%s signs in over TLS, and a wrong password is named and not shown',
  async (auth) => {
    await createTopic(KAFKA_PLAIN, auth);
    const { publish } = withAccounts([1, 2]);
    const options = { topic: auth, brokers: undefined, kafka: { brokers: [KAFKA_SECURE], auth, secret: 'env:LOGIN' } };
    onTestFinished(() => vi.unstubAllEnvs());

    vi.stubEnv('LOGIN', JSON.stringify({ ...KAFKA_LOGIN, password: 'a-wrong-one' }));
    const refused = await publish(options);
    expect(refused.error).toContain(`Kafka at ${KAFKA_SECURE} refused the ${auth} sign-in of the secret env:LOGIN.`);
    vi.stubEnv('LOGIN', JSON.stringify(KAFKA_LOGIN));
    const accepted = await publish(options);
    expect(JSON.stringify([refused, accepted])).not.toMatch(/a-wrong-one|not-a-real/);
    expect([accepted.sent, (await consume(KAFKA_PLAIN, auth)).length]).toEqual([2, 2]);
  },
);

test("a silent broker and a missing topic are named, the next run sends, and the topic's limit holds", async () => {
  const { box, publish } = withAccounts(range(40), (id) => (id === 7 ? { title1: 'x'.repeat(5000) } : {}));
  const closed = `${LOOPBACK}:${await freePort()}`;
  expect((await publish({ topic: 'small', brokers: closed })).error).toMatch(
    `Kafka at ${closed} cannot be reached (connect ECONNREFUSED`,
  );
  expect((await publish({ topic: 'small', brokers: KAFKA_SECURE })).error).toMatch(
    'and that auth none is what it expects',
  );
  expect((await publish({ topic: 'small' })).error).toMatch('has no topic small');

  await createTopic(KAFKA_PLAIN, 'small', '--config', 'max.message.bytes=5000');
  expect(await publish({ topic: 'small', changes: true })).toMatchObject({
    status: 'succeeded',
    sent: 39,
    rejected: 1,
  });
  expect(await box.rejects()).toMatchObject([{ line: 9, reason: expect.stringContaining('5,000 bytes') }]);
  expect(await consume(KAFKA_PLAIN, 'small')).toHaveLength(39);
});

test('a broker that accepts connections and never answers fails the run', async () => {
  const server = createServer((socket) => socket.on('error', () => {})).listen(0, LOOPBACK);
  await once(server, 'listening');
  onTestFinished(() => server.unref());
  const silent = `${LOOPBACK}:${server.address().port}`;
  const { status, stdout } = await withAccounts([1]).box.cli(
    'sbdl',
    DAY,
    '--input',
    'in',
    '--brokers',
    silent,
    '--json',
  );
  expect([status, JSON.parse(stdout).error]).toEqual([
    1,
    expect.stringContaining(`Kafka at ${silent} cannot be reached`),
  ]);
});

test('a broker killed in mid-run costs no event, whether it is soon back or the next run has to finish', async () => {
  const broker = await Broker.create(new Sandbox().folder);
  onTestFinished(() => broker.kill());
  const total = 30_000;

  /** The broker dies just after the second chunk is acknowledged, while others are on their way. */
  async function interrupted(topic, thereafter) {
    await createTopic(broker.plain, topic);
    const { box, publish } = withAccounts(range(total));
    let finished = 0;
    let outage = Promise.resolve();
    const wrap = intercepting(async (write, [key], proceed) => {
      if (write === 'store.put' && key.includes('receipts/publish-events') && ++finished === 2) {
        outage = sleep(30)
          .then(() => broker.kill())
          .then(thereafter);
      }
      return proceed();
    });
    const options = { topic, brokers: broker.plain, chunkSizeBytes: 200_000, maxEventBytes: 20_000, wrap };
    const run = await publish(options);
    await outage;
    return { box, run, again: () => publish(options) };
  }

  async function expectEachEventOnce(topic) {
    const messages = await consume(broker.plain, topic);
    expect([new Set(messages.map(({ key }) => key)).size, new Set(messages.map(({ value }) => value)).size]).toEqual([
      total,
      total,
    ]);
    return messages.length - total;
  }

  const soonBack = await interrupted('soon', () => broker.start());
  expect(soonBack.run).toMatchObject({ status: 'succeeded', sent: total });
  await expectEachEventOnce('soon');

  const { box, run, again } = await interrupted('late');
  expect(run).toMatchObject({
    status: 'failed',
    error: expect.stringContaining(`Kafka at ${broker.plain} cannot be reached`),
  });
  expect([run.sent > 0, await box.rows('FROM sbdl_kafka_late')]).toEqual([true, []]);
  // The kill may fall between two chunks. So one chunk also loses its receipt, as if its process had died just then.
  rmSync(globSync(join(box.folder, 'home/work/sbdl/*/receipts/publish-events/*.json'))[0]);
  await broker.start();
  expect((await again()).earlier).toMatchObject({ runId: run.runId, status: 'succeeded', sent: total });
  const repeats = await expectEachEventOnce('late');
  expect(repeats).toBeGreaterThan(0);
  expect(repeats).toBeLessThan(total / 2);
});

test("an MSK cluster's set-up makes the topics that are missing, and can be repeated", async () => {
  const request = { cluster: { brokers: [KAFKA_PLAIN], auth: 'none' }, topics: ['contracts', 'made'], partitions: '5' };
  await setUp(request);
  await setUp(request);
  expect(await kafkaTool('TopicCommand', '--bootstrap-server', KAFKA_PLAIN, '--describe', '--topic', 'made')).toContain(
    'PartitionCount: 5',
  );
});
