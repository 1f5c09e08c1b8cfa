import { Stack } from 'aws-cdk-lib';
import { scopeOf } from '../../layers/workflow/job.ts';
import { tablesOf } from '../plan-deployment.ts';
import type { Permission } from './bundled-function.ts';
import type { JobPipelineProps } from './job-pipeline.ts';
import { OBJECT_ACTIONS } from './lakehouse.ts';
import { executionsOf } from './names.ts';

/** All that a job's function may do. It reaches its own folders and tables only, and cannot delete a run's record. */
export function jobPermissions({
  planned,
  buckets,
  lakehouse,
  alerts,
  drops,
  environment,
}: JobPipelineProps): Permission[] {
  const { job, readsFiles, deliversFiles } = planned;
  const targets = Object.values(planned.targets);
  const scopes = [...new Set(targets.map(({ settings }) => scopeOf(job, settings)))];
  const inData = (kinds: string[], owners: string[]) =>
    kinds.flatMap((kind) => owners.map((owner) => buckets.data.arnForObjects(`${kind}/${owner}/*`)));
  const readsDrops = [
    { actions: ['s3:ListBucket'], resources: [buckets.drop.bucketArn] },
    { actions: ['s3:GetObject'], resources: targets.map(({ folder }) => buckets.drop.arnForObjects(`${folder}*`)) },
  ];
  const delivers = {
    actions: ['s3:PutObject', 's3:AbortMultipartUpload'],
    resources: [buckets.output.arnForObjects(`${job.name}/*`)],
  };

  return [
    {
      actions: OBJECT_ACTIONS,
      resources: [...inData(['work', 'open', 'inbox'], [job.name]), ...inData(['turns'], scopes)],
    },
    {
      actions: ['s3:GetObject', 's3:PutObject', 's3:AbortMultipartUpload'],
      resources: [
        ...inData(['runs', 'rejects'], [job.name]),
        ...(readsFiles ? inData(['ledger', 'schemas'], scopes) : []),
      ],
    },
    ...(readsFiles ? readsDrops : []),
    ...(deliversFiles ? [delivers] : []),
    ...lakehouse.permissionsFor(job.name, tablesOf(planned)),
    // To see whether the execution that has the turn is still alive.
    { actions: ['states:DescribeExecution'], resources: [executionsOf(Stack.of(alerts), environment)] },
    { actions: ['sns:Publish'], resources: [alerts.topic.topicArn] },
    { actions: ['sqs:SendMessage'], resources: [drops.deadLetters.queueArn] },
  ];
}
