import { Annotations, Duration, Stack, Validations } from 'aws-cdk-lib';
import { CfnEventSourceMapping } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { Bucket } from 'aws-cdk-lib/aws-s3';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { TopicReaderDeployment } from '../../functions/platform/topic-reader/store-batch.ts';
import type { Environment } from '../../layers/config/environment.ts';
import type { Alerts } from './alerts.ts';
import { reportNewObjects, SAFE_QUEUE } from './bucket-queue.ts';
import type { Buckets } from './buckets.ts';
import { BundledFunction, type Permission } from './bundled-function.ts';
import { groupPermission, kafkaPermissions } from './kafka-permissions.ts';
import type { MskCluster } from './msk-cluster.ts';
import type { Network } from './network.ts';
import { secretArn, secretPermissions } from './secret-permissions.ts';
import { addTopicAlarms } from './topic-alarms.ts';

interface TopicReaderProps extends TopicReaderDeployment {
  environment: Environment;
  alerts: Alerts;
  buckets: Buckets;
  network?: Network;
  msk?: MskCluster;
}

const TIMEOUT_SECONDS = 60;

const SIGN_INS: Record<string, string> = {
  plain: 'BASIC_AUTH',
  'scram-sha-256': 'SASL_SCRAM_256_AUTH',
  'scram-sha-512': 'SASL_SCRAM_512_AUTH',
};

/** Lambda's consumer joins the cluster's VPC with the function's role, and EC2 takes no narrower resource for it. */
const CONSUME_IN_VPC: Permission = {
  actions: [
    ...['CreateNetworkInterface', 'DescribeNetworkInterfaces', 'DeleteNetworkInterface'],
    ...['DescribeVpcs', 'DescribeSubnets', 'DescribeSecurityGroups'],
  ].map((action) => `ec2:${action}`),
  resources: ['*'],
};

/**
 * Turns batches of Kafka's records into drops. Lambda's own consumer talks to the brokers, so the function is in no
 * VPC.
 */
export class TopicReader extends Construct {
  readonly functionName: string;
  readonly undelivered: Bucket;

  constructor(scope: Construct, id: string, { environment, alerts, buckets, network, msk, folders }: TopicReaderProps) {
    super(scope, id);
    const stack = Stack.of(this);
    const { brokers, auth = '', secret, caSecret, clusterArn = msk?.arn } = environment.kafka ?? {};
    const topics = [...new Set(folders.map(({ topic }) => topic))];
    const groupOf = (topic: string) => `millrace-${environment.name}-${topic}`;
    const onMsk = (arn: string): Permission[] => [
      {
        actions: [
          'DescribeCluster',
          'DescribeClusterV2',
          'GetBootstrapBrokers',
          ...(secret ? ['ListScramSecrets'] : []),
        ].map((action) => `kafka:${action}`),
        resources: [arn],
      },
      ...kafkaPermissions(arn, topics, 'read'),
      groupPermission(arn, topics.map(groupOf)),
    ];
    // Lambda keeps here what it cannot give to the function. It takes a whole bucket for that, not a folder.
    this.undelivered = buckets.add('Undelivered');
    const undeliveredQueue = new Queue(this, 'UndeliveredQueue', {
      ...SAFE_QUEUE,
      visibilityTimeout: Duration.seconds(6 * TIMEOUT_SECONDS),
    });
    Validations.of(undeliveredQueue).acknowledge({
      id: 'AwsSolutions-SQS3',
      reason: 'A message is tried until it expires, under an alarm, and the object that it names stays in the bucket.',
    });
    reportNewObjects(this.undelivered, undeliveredQueue);
    const reader = new BundledFunction(this, 'Handler', {
      name: 'topic-reader',
      environment,
      deployment: { folders } satisfies TopicReaderDeployment,
      memoryMib: 512,
      timeoutSeconds: TIMEOUT_SECONDS,
      variables: {
        DROP_BUCKET: buckets.drop.bucketName,
        UNDELIVERED_BUCKET: this.undelivered.bucketName,
        TOPIC_ARN: alerts.topic.topicArn,
      },
      permissions: [
        {
          actions: ['s3:PutObject'],
          resources: folders.map(({ topic, folder }) => buckets.drop.arnForObjects(`${folder}kafka-${topic}/*`)),
        },
        { actions: ['s3:ListBucket'], resources: [this.undelivered.bucketArn] },
        { actions: ['s3:PutObject', 's3:GetObject'], resources: [this.undelivered.arnForObjects('*')] },
        { actions: ['sns:Publish'], resources: [alerts.topic.topicArn] },
        ...secretPermissions(stack, [secret ?? [], caSecret ?? []].flat()),
        ...(clusterArn ? onMsk(clusterArn) : []),
        ...(clusterArn || network ? [CONSUME_IN_VPC] : []),
      ],
    });

    reader.function.addEventSource(new SqsEventSource(undeliveredQueue, { batchSize: 1 }));
    this.functionName = reader.function.functionName;
    for (const named of [secret, caSecret].filter((each) => each && !each.startsWith('arn:'))) {
      const message = `Lambda wants a secret's whole ARN to read a topic with. Give that in place of ${named}.`;
      Annotations.of(this).addWarningV2('millrace:secretName', message);
    }

    // Lambda asks MSK for a cluster's network. Of any other cluster it must be told.
    const route = clusterArn ? undefined : network;
    const access = [
      ...(secret ? [{ type: SIGN_INS[auth], uri: secretArn(stack, secret) }] : []),
      ...(caSecret ? [{ type: 'SERVER_ROOT_CA_CERTIFICATE', uri: secretArn(stack, caSecret) }] : []),
      ...(route?.subnetIds.map((subnet) => ({ type: 'VPC_SUBNET', uri: `subnet:${subnet}` })) ?? []),
      ...(route?.securityGroupIds.map((group) => ({ type: 'VPC_SECURITY_GROUP', uri: `security_group:${group}` })) ??
        []),
    ];
    for (const topic of topics) {
      const group = { consumerGroupId: groupOf(topic) };
      const mapping = new CfnEventSourceMapping(this, `Topic-${topic}`, {
        functionName: reader.function.functionName,
        topics: [topic],
        startingPosition: 'TRIM_HORIZON',
        batchSize: 10_000,
        maximumBatchingWindowInSeconds: environment.batchWindowSeconds,
        destinationConfig: { onFailure: { destination: this.undelivered.bucketArn } },
        sourceAccessConfigurations: access.length > 0 ? access : undefined,
        ...(clusterArn
          ? { eventSourceArn: clusterArn, amazonManagedKafkaEventSourceConfig: group }
          : {
              selfManagedEventSource: { endpoints: { kafkaBootstrapServers: brokers } },
              selfManagedKafkaEventSourceConfig: group,
            }),
      });
      mapping.node.addDependency(reader, ...[msk, network].filter((part) => part !== undefined));
    }
    addTopicAlarms(this, {
      alerts,
      reader: reader.function,
      undeliveredQueue,
      quietHours: environment.topicQuietHours,
    });
  }
}
