import { createReadStream } from 'node:fs';
import { Admin, ConfigResourceTypes } from '@platformatic/kafka';
import { MESSAGE_OVERHEAD_BYTES, type Publisher } from '../../core/ports/publisher.ts';
import type { Secrets } from '../../core/ports/secrets.ts';
import type { Run } from '../../core/workflow/run.ts';
import { writeLines } from '../../duckdb/files.ts';
import { sql } from '../../sql/index.ts';
import { clientOptions } from './client-options.ts';
import type { Cluster } from './cluster.ts';
import { before, explain } from './failures.ts';
import { type Message, PatientProducer } from './patient-producer.ts';

const CHECK_MS = 30_000;

export function kafkaPublisher(
  { engine, scratch, secrets, confirmLease }: Run,
  topic: string,
  cluster: Cluster,
): Publisher {
  const explaining = (error: unknown) => Promise.reject(explain(error, cluster, topic));
  return {
    check: () => checkTopic(secrets, topic, cluster),

    // Through a file, events reach the producer as bytes, and only as fast as the brokers acknowledge them.
    async publish(_name, events, maxBytes) {
      const path = scratch.file('txt');
      const total = await engine.run(
        writeLines(sql`SELECT concat(hex(key), ' ', line) AS line FROM (${events})`, path),
      );
      const producer = new PatientProducer(await clientOptions(cluster, secrets), cluster);
      try {
        for await (const batch of batchesIn(path, topic, maxBytes)) {
          await confirmLease();
          await producer.send(batch).catch(explaining);
        }
      } finally {
        await producer.close();
      }
      return total;
    },
  };
}

/** Starts a producer too, so that a refusal of that comes before any work. Gives the size that a message may have. */
export async function checkTopic(secrets: Secrets, topic: string, cluster: Cluster): Promise<number | undefined> {
  const options = await clientOptions(cluster, secrets);
  const admin = new Admin(options);
  const producer = new PatientProducer(options, cluster);
  try {
    const limit = await before(Date.now() + CHECK_MS, limitOf(admin, topic));
    await producer.start();
    return limit;
  } catch (error) {
    throw explain(error, cluster, topic);
  } finally {
    await Promise.all([admin.close(), producer.close()]);
  }
}

async function limitOf(admin: Admin, topic: string): Promise<number | undefined> {
  await admin.metadata({ topics: [topic] });
  const resources = [
    { resourceType: ConfigResourceTypes.TOPIC, resourceName: topic, configurationKeys: ['max.message.bytes'] },
  ];
  // Someone who may write to a topic need not be allowed to see its configuration.
  const [described] = await admin.describeConfigs({ resources }).catch(() => []);
  return Number(described?.configs.find(({ name }) => name === 'max.message.bytes')?.value) || undefined;
}

/** A batch keeps within the limit even if it all goes to one partition and does not compress. */
async function* batchesIn(path: string, topic: string, maxBytes: number): AsyncGenerator<Message[]> {
  let batch: Message[] = [];
  let bytes: number = 0;
  let rest: Buffer = Buffer.alloc(0);
  for await (const block of createReadStream(path, { highWaterMark: 2 ** 22 })) {
    const text = Buffer.concat([rest, block]);
    let start = 0;
    for (let end = text.indexOf(0x0a); end >= 0; start = end + 1, end = text.indexOf(0x0a, start)) {
      const gap = text.indexOf(0x20, start);
      const message = {
        topic,
        key: Buffer.from(text.toString('latin1', start, gap), 'hex'),
        value: end > gap + 1 ? text.subarray(gap + 1, end) : undefined,
      };
      const size = message.key.length + (message.value?.length ?? 0) + MESSAGE_OVERHEAD_BYTES;
      if (bytes + size > maxBytes && batch.length > 0) {
        yield batch;
        batch = [];
        bytes = 0;
      }
      batch.push(message);
      bytes += size;
    }
    rest = text.subarray(start);
  }
  if (batch.length > 0) yield batch;
}
