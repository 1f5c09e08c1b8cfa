import { Stack } from 'aws-cdk-lib';
import { DRY_RUNS } from '../../layers/core/records/run-record.ts';
import { FORMAT_KEY } from '../../layers/core/state/format.ts';
import { COMMIT_NOTES } from '../../layers/core/workflow/commit.ts';
import { scopeOf } from '../../layers/core/workflow/job.ts';
import { type PlannedJob, tablesOf } from '../plan-deployment.ts';
import type { Permission } from './bundled-function.ts';
import { gluePermissions } from './glue-permissions.ts';
import type { JobPipelineProps } from './job-pipeline.ts';
import { kafkaPermissions } from './kafka-permissions.ts';
import { OBJECT_ACTIONS } from './lakehouse.ts';
import { executionsOf } from './names.ts';
import { secretPermissions } from './secret-permissions.ts';

/** What the steps that talk to the user's own systems need there. */
export function outsidePermissions({ planned: { access }, environment, msk, alerts }: JobPipelineProps): Permission[] {
  const clusterArn = msk?.arn ?? environment.kafka?.clusterArn;
  return [
    ...secretPermissions(Stack.of(alerts), access.secrets),
    ...(clusterArn && access.writesTopics.length > 0 ? kafkaPermissions(clusterArn, access.writesTopics, 'write') : []),
  ];
}

/** All that those steps need of Millrace's own, when they have a function to themselves. */
export function workAreaPermissions({ planned, buckets: { data } }: JobPipelineProps): Permission[] {
  const { name } = planned.job;
  const turns = scopesOf(planned).map((scope) => `turns/${scope}/*`);
  return [
    { actions: ['s3:ListBucket'], resources: [data.bucketArn] },
    {
      actions: ['s3:GetObject'],
      resources: [`runs/${name}/*`, `${DRY_RUNS}runs/${name}/*`, ...turns].map((keys) => data.arnForObjects(keys)),
    },
    { actions: OBJECT_ACTIONS, resources: [data.arnForObjects(`work/${name}/*`)] },
  ];
}

const scopesOf = ({ job, targets }: PlannedJob) => [
  ...new Set(Object.values(targets).map(({ settings }) => scopeOf(job, settings))),
];

/** All else that a job's function may do. It reaches its own folders and tables only, and cannot delete a run's record. */
export function jobPermissions({
  planned,
  buckets,
  lakehouse,
  alerts,
  drops,
  environment,
}: JobPipelineProps): Permission[] {
  const { job, readsFiles, deliversFiles, undoesRunsOf = [] } = planned;
  const targets = Object.values(planned.targets);
  const scopes = scopesOf(planned);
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
  const keepsLedger = [
    { actions: ['s3:GetObject', 's3:PutObject'], resources: inData(['ledger'], scopes) },
    { actions: OBJECT_ACTIONS, resources: inData(['undo'], scopes) },
  ];
  const undoesRuns = [
    { actions: ['s3:GetObject'], resources: inData(['runs', 'open'], undoesRunsOf) },
    {
      actions: ['s3:GetObject', 's3:PutObject'],
      resources: undoesRunsOf.flatMap((other) =>
        COMMIT_NOTES.map((note) => buckets.data.arnForObjects(`work/${other}/*/${note}.json`)),
      ),
    },
  ];

  return [
    {
      actions: OBJECT_ACTIONS,
      resources: [
        ...inData(['work', 'open', 'inbox', `${DRY_RUNS}runs`, `${DRY_RUNS}rejects`], [job.name]),
        ...inData(['turns'], scopes),
      ],
    },
    {
      actions: ['s3:GetObject', 's3:PutObject', 's3:AbortMultipartUpload'],
      resources: inData(['runs', 'rejects', 'firings'], [job.name]),
    },
    { actions: ['s3:GetObject'], resources: [buckets.data.arnForObjects(FORMAT_KEY)] },
    ...(readsFiles
      ? [...readsDrops, ...keepsLedger, { actions: ['s3:GetObject'], resources: inData(['schemas'], scopes) }]
      : []),
    ...(undoesRunsOf.length > 0 ? [...undoesRuns, ...keepsLedger] : []),
    ...(deliversFiles ? [delivers] : []),
    ...lakehouse.permissionsFor(job.name, tablesOf(planned)),
    ...planned.access.glue.flatMap((access) => gluePermissions(Stack.of(alerts), access)),
    // To see whether the execution that has the turn is still alive.
    { actions: ['states:DescribeExecution'], resources: [executionsOf(Stack.of(alerts), environment)] },
    { actions: ['sns:Publish'], resources: [alerts.topic.topicArn] },
    { actions: ['sqs:SendMessage'], resources: [drops.deadLetters.queueArn] },
  ];
}
