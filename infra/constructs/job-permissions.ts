import { Stack } from 'aws-cdk-lib';
import { type PlannedJob, tablesOf } from '../../layers/config/plan-deployment.ts';
import { HASH_KEY, ID_LISTS } from '../../layers/core/erasure/id-list.ts';
import { DRY_RUNS } from '../../layers/core/records/run-record.ts';
import { FORMAT_KEY } from '../../layers/core/state/format.ts';
import { leaseFolderOf } from '../../layers/core/state/lease.ts';
import { pageOf, tableStatesKey } from '../../layers/core/state/ledger.ts';
import { STATE_FILES } from '../../layers/core/state/run-state.ts';
import { ownerKeyOf } from '../../layers/core/tables/ownership.ts';
import type { TableName } from '../../layers/core/tables/table.ts';
import { SENT_ROWS, tableLoadId } from '../../layers/core/tables/table.ts';
import type { Permission } from './bundled-function.ts';
import { gluePermissions } from './glue-permissions.ts';
import type { JobPipelineProps } from './job-pipeline-props.ts';
import { kafkaPermissions } from './kafka-permissions.ts';
import { OBJECT_ACTIONS, objectsIn } from './lakehouse.ts';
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
  const leases = scopesOf(planned).map((scope) => `${leaseFolderOf(scope)}*`);
  return [
    { actions: ['s3:ListBucket'], resources: [data.bucketArn] },
    {
      actions: ['s3:GetObject'],
      resources: [`runs/${name}/*`, `${DRY_RUNS}runs/${name}/*`, ...leases].map((keys) => data.arnForObjects(keys)),
    },
    { actions: OBJECT_ACTIONS, resources: [data.arnForObjects(`work/${name}/*`)] },
  ];
}

const scopesOf = ({ job, targets }: PlannedJob) => [
  ...new Set(Object.values(targets).map(({ settings }) => job.scope(settings))),
];

/** All else that a job's function may do. It writes only its own folders and tables, and deletes no run's record. */
export function jobPermissions({
  planned,
  buckets,
  lakehouse,
  alerts,
  drops,
  environment,
}: JobPipelineProps): Permission[] {
  const { job, readsFiles, deliversFiles, undoesRunsOf = [], undoesFilesOf = [] } = planned;

  const scopes = scopesOf(planned);
  const inData = objectsIn(buckets.data);
  const readsDrops = [
    { actions: ['s3:ListBucket'], resources: [buckets.drop.bucketArn] },
    { actions: ['s3:GetObject'], resources: planned.drops.map((start) => buckets.drop.arnForObjects(`${start}*`)) },
  ];
  const readsErasures = {
    actions: ['s3:GetObject'],
    resources: [HASH_KEY, `${ID_LISTS}*`].map((keys) => buckets.data.arnForObjects(keys)),
  };
  const delivers = {
    // A run that reprocesses takes back what the same paths had delivered.
    actions: ['s3:PutObject', 's3:AbortMultipartUpload', ...(job.reprocesses ? ['s3:DeleteObject'] : [])],
    resources: [buckets.output.arnForObjects(`${job.name}/*`)],
  };
  const tables = tablesOf(planned);
  const ownerKeys = (of: TableName[]) =>
    lakehouse.patternsOf(of).map((table) => buckets.data.arnForObjects(ownerKeyOf(table)));
  const ledgerPages = (of: TableName[], scope: string) =>
    lakehouse.patternsOf(of).map((table) => {
      const page = table.name.endsWith('*') ? '*' : pageOf(tableLoadId(table));
      return buckets.data.arnForObjects(`ledger/${scope}/${page}`);
    });

  const scopesRead = [...new Set(planned.reads.map(({ scope }) => scope))];
  // The writer's ledger says which version of its table is whole.
  const readsTables = [
    ...lakehouse.permissionsToRead(planned.reads),
    {
      actions: ['s3:GetObject'],
      resources: [
        ...ownerKeys(planned.reads),
        ...scopesRead.flatMap((scope) => [
          buckets.data.arnForObjects(tableStatesKey(scope)),
          ...ledgerPages(
            planned.reads.filter((table) => table.scope === scope),
            scope,
          ),
        ]),
      ],
    },
  ];
  const ownsTables = [
    { actions: ['s3:PutObject'], resources: [buckets.data.arnForObjects(FORMAT_KEY)] },
    {
      actions: ['s3:GetObject', 's3:PutObject', 's3:DeleteObject'],
      resources: ownerKeys(tables),
    },
    // For the migrations, which look for a table's owner in the other scopes' ledgers.
    {
      actions: ['s3:GetObject'],
      resources: ledgerPages(tables, '*'),
    },
  ];
  const keepsLedger = [
    ...ownsTables,
    { actions: ['s3:GetObject'], resources: inData(['schemas'], scopes) },
    { actions: ['s3:GetObject', 's3:PutObject'], resources: inData(['ledger'], scopes) },
    { actions: OBJECT_ACTIONS, resources: inData(['undo'], scopes) },
  ];
  const undoesRuns = [
    { actions: ['s3:GetObject'], resources: inData(['runs', 'open'], undoesRunsOf) },
    // What a run that did not finish may have sent to consumers.
    ...tables.flatMap(({ publishedBy }) =>
      publishedBy
        ? {
            actions: ['s3:GetObject'],
            resources: Object.values(SENT_ROWS).map((name) => buckets.data.arnForObjects(`work/*/staged/${name}/*`)),
          }
        : [],
    ),
    { actions: ['s3:GetObject', 's3:DeleteObject'], resources: inData(['inbox'], undoesRunsOf) },
    {
      actions: ['s3:GetObject', 's3:PutObject'],
      resources: undoesRunsOf.flatMap((other) =>
        STATE_FILES.map((file) => buckets.data.arnForObjects(`work/${other}/*/${file}`)),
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
    ...(planned.drops.length > 0 ? readsDrops : []),
    ...(readsFiles ? [readsErasures] : []),
    ...(readsFiles || planned.erases ? keepsLedger : []),
    ...(undoesRunsOf.length > 0 ? [...undoesRuns, ...keepsLedger] : []),
    ...(deliversFiles ? [delivers] : []),
    // To find the bundles of an earlier run.
    ...(job.rollbackSteps || undoesFilesOf.length > 0
      ? [{ actions: ['s3:ListBucket'], resources: [buckets.output.bucketArn] }]
      : []),
    ...undoesFilesOf.map((other) => ({
      actions: ['s3:PutObject', 's3:AbortMultipartUpload', 's3:DeleteObject'],
      resources: [buckets.output.arnForObjects(`${other}/*`)],
    })),
    // Maintenance changes the tables' versions too.
    {
      actions: ['s3:GetObject', 's3:PutObject'],
      resources: scopes.map((scope) => buckets.data.arnForObjects(tableStatesKey(scope))),
    },
    ...lakehouse.permissionsFor(job.name, tables),
    ...(planned.reads.length > 0 ? readsTables : []),
    ...(planned.readers.length > 0 ? [{ actions: ['sqs:SendMessage'], resources: [drops.queue.queueArn] }] : []),
    ...planned.access.glue.flatMap((access) => gluePermissions(Stack.of(alerts), access)),
    // To see whether the execution that has the lease is still alive.
    { actions: ['states:DescribeExecution'], resources: [executionsOf(Stack.of(alerts), environment)] },
    { actions: ['sns:Publish'], resources: [alerts.topic.topicArn] },
    { actions: ['sqs:SendMessage'], resources: [drops.deadLetters.queueArn] },
  ];
}
