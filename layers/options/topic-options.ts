import * as z from 'zod';
import { Brokers, clusterOf, type KafkaOptions } from '../adapters/kafka/cluster.ts';
import { LimitOption } from './check-options.ts';
import { TimeZone } from './time-zone.ts';

/** The options of a job that publishes, but for its topic. */
export const TopicOptions = z.object({
  timeZone: TimeZone.optional(),
  changes: z.boolean().default(false),
  maxDeleted: LimitOption.optional(),
  brokers: Brokers.optional(),
  auth: z.enum(['none', 'tls']).optional(),
  // What Java's producer allows, and a little less than a broker does.
  maxEventBytes: z
    .int()
    .min(1024)
    .max(2 ** 26)
    .default(2 ** 20),
});

export const topicFlags = [
  { usage: '--time-zone <zone>', description: 'of the times in the events, such as Asia/Kolkata (default: UTC)' },
  { usage: '--brokers <host:port>', description: 'publish to Kafka, not to files; commas between several' },
  { usage: '--auth <way>', description: 'tls, or none to send events to another machine unencrypted' },
  { usage: '--changes', description: 'send only what differs from what was last published' },
];

/** Fills in the cluster and the time zone from the environment. */
export function withTopicSettings<Options extends z.infer<typeof TopicOptions>>(
  { brokers, auth, ...rest }: Options,
  environment: { timeZone?: string; kafka?: KafkaOptions },
) {
  const timeZone = rest.timeZone ?? environment.timeZone ?? 'UTC';
  return { ...rest, timeZone, cluster: clusterOf(environment.kafka, brokers, auth) };
}
