import { HASH_KEY, ID_LISTS } from '../../layers/core/erasure/id-list.ts';
import { REQUESTS } from '../../layers/core/erasure/requests.ts';
import { EXPIRY_KEY } from '../../layers/core/maintenance/expiry.ts';
import { DRY_RUNS } from '../../layers/core/records/run-record.ts';
import { ROLLBACK } from '../../layers/core/rollback/settings.ts';
import type { Permission } from './bundled-function.ts';
import type { JobPipelineProps } from './job-pipeline-props.ts';
import { OBJECT_ACTIONS, objectsIn } from './lakehouse.ts';

/**
 * What an erasure, or a maintenance with a retention, needs of other jobs' runs and files. No other role may delete
 * them.
 */
export function removalPermissions({ planned, buckets: { data, output } }: JobPipelineProps): Permission[] {
  const { job, erases, expiresRunsOf } = planned;
  const inData = objectsIn(data);
  const inOutput = (jobs: string[]) => jobs.map((name) => output.arnForObjects(`${name}/*`));
  const [reads, deletes] = [['s3:GetObject'], ['s3:GetObject', 's3:DeleteObject']];

  if (erases) {
    const { jobs, readers } = erases;
    return [
      {
        actions: reads,
        resources: [data.arnForObjects(`${REQUESTS}*`), ...inData(['open'], jobs), ...inData(['ledger'], readers)],
      },
      { actions: OBJECT_ACTIONS, resources: [HASH_KEY, `${ID_LISTS}*`].map((keys) => data.arnForObjects(keys)) },
      {
        actions: ['s3:GetObject', 's3:PutObject', 's3:AbortMultipartUpload'],
        resources: inData(['runs', 'rejects'], jobs),
      },
      { actions: deletes, resources: inData(['work', `${DRY_RUNS}runs`, `${DRY_RUNS}rejects`], jobs) },
      { actions: ['s3:ListBucket', 's3:ListBucketVersions'], resources: [output.bucketArn] },
      { actions: [...OBJECT_ACTIONS, 's3:DeleteObjectVersion'], resources: inOutput(jobs) },
    ];
  }
  if (!expiresRunsOf) return [];
  return [
    { actions: reads, resources: [...inData(['open'], [...expiresRunsOf, ROLLBACK]), data.arnForObjects('ledger/*')] },
    {
      actions: deletes,
      resources: [...inData(['runs'], [...expiresRunsOf, ROLLBACK, job.name]), ...inData(['rejects'], expiresRunsOf)],
    },
    { actions: ['s3:GetObject', 's3:PutObject'], resources: [data.arnForObjects(EXPIRY_KEY)] },
    { actions: ['s3:ListBucket'], resources: [output.bucketArn] },
    { actions: ['s3:DeleteObject'], resources: inOutput(expiresRunsOf) },
  ];
}
