import type { Publisher } from '../../core/ports/publisher.ts';
import type { Connection } from '../../core/workflow/connection.ts';
import type { Run } from '../../core/workflow/run.ts';
import { writeLines } from '../../duckdb/files.ts';
import type { TopicSettings } from './entity.ts';

const loadKafka = () => import('../../adapters/kafka/kafka-publisher.ts');

/** Without a cluster, a topic is a folder of JSON Lines files. Sending the same events again replaces their file. */
export async function openPublisher(run: Run, { topic, cluster }: TopicSettings): Promise<Publisher> {
  if (cluster) return (await loadKafka()).kafkaPublisher(run, topic, cluster);
  return {
    check: async () => undefined,
    async publish(batch, events) {
      const path = run.scratch.file('jsonl');
      const written = await run.engine.run(writeLines(events, path));
      if (written > 0) await run.output.moveIn(`${topic}/${batch}.jsonl`, path);
      return written;
    },
  };
}

export function kafkaConnections({ topic, cluster }: TopicSettings): Connection[] {
  if (!cluster) return [];
  return [
    {
      name: `the Kafka topic ${topic}`,
      connects: true,
      advice: 'Any secret must exist, and the subnets of vpc must reach the brokers, S3 and Secrets Manager.',
      try: async ({ secrets }) => (await loadKafka()).checkTopic(secrets, topic, cluster),
    },
  ];
}
