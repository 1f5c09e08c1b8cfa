import { GetBootstrapBrokersCommand, KafkaClient } from '@aws-sdk/client-kafka';
import { Admin } from '@platformatic/kafka';
import pRetry from 'p-retry';
import { secretsManager } from '../../../layers/adapters/aws/secrets-manager.ts';
import { clientOptions } from '../../../layers/adapters/kafka/client-options.ts';
import type { Cluster } from '../../../layers/adapters/kafka/cluster.ts';
import { before, explain, isDenial } from '../../../layers/adapters/kafka/failures.ts';

/** CloudFormation turns a number into text. */
export type SetupRequest = { clusterArn: string } | { cluster: Cluster; topics: string[]; partitions: number | string };

/** The function has two minutes. */
const PATIENCE_MS = 90_000;
const PAUSE_MS = 2_000;

/** Gives the attributes of the custom resource. */
export async function setUp(request: SetupRequest): Promise<{ Brokers?: string }> {
  if ('clusterArn' in request) {
    const command = new GetBootstrapBrokersCommand({ ClusterArn: request.clusterArn });
    const found = await untilAllowed(() => new KafkaClient({}).send(command));
    return { Brokers: found.BootstrapBrokerStringSaslIam };
  }
  const { topics: wanted, partitions } = request;
  const cluster = { ...request.cluster, brokers: request.cluster.brokers?.flatMap((list) => list.split(',')) };
  async function createMissing(): Promise<void> {
    const admin = new Admin(await clientOptions(cluster, secretsManager));
    try {
      const existing = await admin.listTopics();
      const topics = wanted.filter((topic) => !existing.includes(topic));
      // With -1 the cluster chooses the number of replicas.
      if (topics.length > 0) await admin.createTopics({ topics, partitions: Number(partitions), replicas: -1 });
    } finally {
      await admin.close();
    }
  }
  await untilAllowed(createMissing).catch((error) => Promise.reject(explain(error, cluster, wanted.join())));
  return {};
}

/** The function's policy was made a moment ago, and may not be in force yet. */
async function untilAllowed<T>(call: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  const isDenied = (error: Error) => isDenial(error) || /Forbidden|AccessDenied|Unauthorized/.test(error.name);
  return pRetry(() => before(deadline, call()), {
    retries: Infinity,
    factor: 1,
    minTimeout: PAUSE_MS,
    shouldRetry: ({ error }) => isDenied(error) && Date.now() + 2 * PAUSE_MS < deadline,
  });
}
