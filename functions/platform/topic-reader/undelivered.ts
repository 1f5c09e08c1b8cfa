import type { S3Event, SQSEvent } from 'aws-lambda';
import { decodeKey } from '../../../layers/adapters/aws/s3-events.ts';
import { PermanentError } from '../../../layers/base/errors.ts';
import { counted } from '../../../layers/base/plurals.ts';
import { requireJson } from '../../../layers/core/ports/json-objects.ts';
import type { ObjectStore } from '../../../layers/core/ports/object-store.ts';
import { type Batch, storeBatch, type TopicReaderDeployment } from './store-batch.ts';

/** What Lambda leaves of a batch that it has given up, or of a record that is too large for it. */
interface InvocationRecord {
  requestContext?: { condition?: string };
  /** The event that the function would have got. Lambda's guide shows it both as an object and as JSON text. */
  payload?: Batch | string;
}

interface Places {
  undelivered: ObjectStore;
  drops: ObjectStore;
  notify(message: string): Promise<unknown>;
}

/** Stores the batches that S3 reports in the bucket of undelivered ones, as if Lambda had delivered them. */
export async function storeUndelivered(
  { Records: messages }: SQSEvent,
  deployment: TopicReaderDeployment,
  { undelivered, drops, notify }: Places,
): Promise<void> {
  // S3's test message has no records.
  const events = messages.flatMap(({ body }) => (JSON.parse(body) as Partial<S3Event>).Records ?? []);
  for (const key of events.map(({ s3 }) => decodeKey(s3.object.key))) {
    const { payload, requestContext } = await requireJson<InvocationRecord>(undelivered, key);
    const batch: Batch | undefined = typeof payload === 'string' ? JSON.parse(payload) : payload;
    const place = undelivered.location + key;
    if (!batch?.records) throw new PermanentError(`${place} holds no Kafka records. Read them from the topic again.`);
    await storeBatch(batch, deployment, drops);
    await notify(
      `Lambda did not deliver ${counted(Object.values(batch.records).flat().length, 'Kafka record')} ` +
        `(${requestContext?.condition ?? 'no cause given'}). Millrace now loads them from ${place}.`,
    );
  }
}
