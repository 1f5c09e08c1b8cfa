import { GetBootstrapBrokersCommand, KafkaClient } from '@aws-sdk/client-kafka';
import { Admin } from '@platformatic/kafka';
import { secretsManager } from '../../layers/adapters/aws/secrets-manager.ts';
import { clientOptions } from '../../layers/adapters/kafka/client-options.ts';
import type { Cluster } from '../../layers/adapters/kafka/cluster.ts';
import { before, explain } from '../../layers/adapters/kafka/failures.ts';

/** CloudFormation turns a number into text. */
export type SetupRequest = { clusterArn: string } | { cluster: Cluster; topics: string[]; partitions: number | string };

/** Gives the attributes of the custom resource. */
export async function setUp(request: SetupRequest): Promise<{ Brokers?: string }> {
  if ('clusterArn' in request) {
    const found = await new KafkaClient({}).send(new GetBootstrapBrokersCommand({ ClusterArn: request.clusterArn }));
    return { Brokers: found.BootstrapBrokerStringSaslIam };
  }
  const { topics: wanted, partitions } = request;
  const cluster = { ...request.cluster, brokers: request.cluster.brokers?.flatMap((list) => list.split(',')) };
  const admin = new Admin(await clientOptions(cluster, secretsManager));
  async function createMissing(): Promise<void> {
    const existing = await admin.listTopics();
    const topics = wanted.filter((topic) => !existing.includes(topic));
    // With -1 the cluster chooses the number of replicas.
    if (topics.length > 0) await admin.createTopics({ topics, partitions: Number(partitions), replicas: -1 });
  }
  await before(Date.now() + 90_000, createMissing())
    .catch((error) => Promise.reject(explain(error, cluster, wanted.join())))
    .finally(() => admin.close());
  return {};
}
