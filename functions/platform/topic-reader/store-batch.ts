import type { MSKRecord } from 'aws-lambda';
import { checksumOf } from '../../../layers/base/checksum.ts';
import { awaitAll } from '../../../layers/base/concurrency.ts';
import { ConfigurationError } from '../../../layers/base/errors.ts';
import type { ObjectStore } from '../../../layers/core/ports/object-store.ts';
import { messageLine } from '../../../layers/intake/messages.ts';

export interface TopicReaderDeployment {
  /** The folders of the drop bucket that each topic goes to. */
  folders: { topic: string; folder: string }[];
}

/** Lambda leaves the value out of a record that has none. */
export type Batch = { records: Record<string, (Omit<MSKRecord, 'value'> & { value?: string | null })[]> };

/**
 * Stores a batch as a drop, which starts a run as any other does. Lambda acknowledges the batch only when this has
 * returned. The name follows from the content, so a batch that comes again is the same file, and no batch replaces
 * another.
 */
export async function storeBatch(batch: Batch, { folders }: TopicReaderDeployment, drops: ObjectStore): Promise<void> {
  const records = Object.values(batch.records).flat();
  records.sort((a, b) => a.partition - b.partition || a.offset - b.offset);
  for (const topic of new Set(records.map((record) => record.topic))) {
    const own = records.filter((record) => record.topic === topic);
    const lines = own.map(({ value, ...place }) =>
      messageLine({ ...place, value: typeof value === 'string' ? Buffer.from(value, 'base64') : undefined }),
    );
    const name = `kafka-${topic}/${own[0]?.partition}-${own[0]?.offset}-${checksumOf(lines).slice(0, 16)}.jsonl`;
    const destinations = folders.filter((each) => each.topic === topic);
    if (destinations.length === 0) throw new ConfigurationError(`No job of this environment reads the topic ${topic}.`);
    await awaitAll(destinations.map(({ folder }) => drops.create(folder + name, lines.join(''))));
  }
}
