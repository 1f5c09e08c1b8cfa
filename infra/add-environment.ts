import { CfnOutput } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { StackOutputs } from '../layers/adapters/aws/names.ts';
import { type DeploymentPlan, tablesOf } from '../layers/config/plan-deployment.ts';
import { foldersReadOnce } from '../layers/config/routes.ts';
import { Alerts } from './constructs/alerts.ts';
import { Buckets } from './constructs/buckets.ts';
import { Dashboard } from './constructs/dashboard.ts';
import { DropQueue } from './constructs/drop-queue.ts';
import { DuckdbLayer } from './constructs/duckdb-layer.ts';
import { JobPipeline } from './constructs/job-pipeline.ts';
import { Lakehouse } from './constructs/lakehouse.ts';
import { MskCluster } from './constructs/msk-cluster.ts';
import { Network } from './constructs/network.ts';
import { Release } from './constructs/release.ts';
import { TopicReader } from './constructs/topic-reader.ts';
import { Trigger } from './constructs/trigger.ts';

/** The resources are written for these of the CDK's feature flags. */
const FEATURE_FLAGS = [
  '@aws-cdk/aws-iam:minimizePolicies',
  '@aws-cdk/aws-s3:serverAccessLogsUseBucketPolicy',
  '@aws-cdk/aws-stepfunctions:useDistributedMapResultWriterV2',
];

/** Fills an empty construct with all of one environment. */
export function addEnvironment(scope: Construct, { environment, jobs, routes }: DeploymentPlan) {
  for (const flag of FEATURE_FLAGS) scope.node.setContext(flag, true);
  const days = environment.retentionDays?.drops;
  const alerts = new Alerts(scope, 'Alerts', { emails: environment.notifyEmails });
  const buckets = new Buckets(
    scope,
    'Buckets',
    days === undefined ? undefined : { folders: foldersReadOnce(routes), days },
  );
  const drops = new DropQueue(scope, 'Drops', { bucket: buckets.drop, alerts, environment });
  const lakehouse = new Lakehouse(scope, 'Lakehouse', {
    environment,
    bucket: buckets.data,
    tables: jobs.flatMap(tablesOf),
  });
  const duckdb = new DuckdbLayer(scope, 'Duckdb');
  const created = environment.kafka?.create;
  const folders = [
    ...new Map(jobs.flatMap(({ access }) => access.readsTopics).map((read) => [JSON.stringify(read), read])).values(),
  ];
  const hasConsumer = folders.length > 0;
  const network =
    created || environment.vpc
      ? new Network(scope, 'Network', { environment, vpc: environment.vpc, hasConsumer })
      : undefined;
  const topics = [
    ...new Set([...jobs.flatMap(({ access }) => access.writesTopics), ...folders.map(({ topic }) => topic)]),
  ];
  const msk = created && network && new MskCluster(scope, 'Kafka', { environment, network, topics, ...created });

  const { maxConcurrentChunks } = environment;
  const release = new Release([maxConcurrentChunks, jobs.map(({ job, limits }) => [job.name, limits])]);
  const shared = { release, environment, alerts, buckets, drops, lakehouse, duckdb, network, msk };
  const pipelines = jobs.map((planned) => new JobPipeline(scope, planned.job.name, { ...shared, planned }));
  new Trigger(scope, 'Trigger', { environment, buckets, drops, routes, pipelines });
  const reader = hasConsumer && new TopicReader(scope, 'TopicReader', { ...shared, folders });

  new Dashboard(scope, 'Dashboard', { environment, drops, pipelines });

  const outputs: StackOutputs = {
    DropBucket: buckets.drop.bucketName,
    DataBucket: buckets.data.bucketName,
    OutputBucket: buckets.output.bucketName,
    Database: lakehouse.database,
    Workgroup: lakehouse.workgroup,
    TopicArn: alerts.topic.topicArn,
    DropQueueUrl: drops.queue.queueUrl,
    DeadLetterQueueUrl: drops.deadLetters.queueUrl,
    ...(reader && { TopicReaderName: reader.functionName, UndeliveredBucket: reader.undelivered.bucketName }),
    ...(msk && {
      KafkaClusterArn: msk.arn,
      KafkaBrokers: msk.brokers,
      KafkaSecurityGroups: network.securityGroupIds.join(),
    }),
  };
  // The command line finds them by these names, wherever in the stack the construct is.
  for (const [name, value] of Object.entries(outputs)) new CfnOutput(scope, name, { value }).overrideLogicalId(name);
  return { alerts, buckets, lakehouse, pipelines };
}
