import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AthenaClient, type QueryExecution } from '@aws-sdk/client-athena';
import { GlueClient } from '@aws-sdk/client-glue';
import { S3Client } from '@aws-sdk/client-s3';
import { SFNClient } from '@aws-sdk/client-sfn';
import type { Context } from 'aws-lambda';
import { startHeartbeat } from '../../base/heartbeat.ts';
import type { Runtime } from '../../core/ports/runtime.ts';
import type { Session } from '../../core/ports/warehouse.ts';
import { Engine } from '../../duckdb/engine.ts';
import { AthenaWarehouse } from './athena/athena-warehouse.ts';
import { CLIENT_OPTIONS } from './clients.ts';
import { variable } from './deployment.ts';
import { isRunning } from './executions.ts';
import { notify } from './notify.ts';
import { ATHENA_MINIMUM_BYTES } from './prices.ts';
import type { Progress } from './protocol.ts';
import { s3Inputs } from './s3-inputs.ts';
import { S3Store } from './s3-store.ts';
import { secretsManager } from './secrets-manager.ts';

const s3 = new S3Client(CLIENT_OPTIONS);
const athena = new AthenaClient(CLIENT_OPTIONS);
const glue = new GlueClient(CLIENT_OPTIONS);
const stepFunctions = new SFNClient(CLIENT_OPTIONS);

/** The runtime of one invocation. */
export interface AwsRuntime extends Runtime {
  store: S3Store;
  /** A warehouse whose tables are in the staging database, and whose files are all in a folder of the data bucket. */
  openThrowaway(session: Session, folder: string): { warehouse: AthenaWarehouse; store: S3Store };
  close(): Promise<void>;
}

/** AWS, for the length of one invocation. The owner is an execution of the job's state machine. */
export async function openAwsRuntime(
  job: string,
  { driver: owner, startedAt }: Pick<Progress, 'driver' | 'startedAt'>,
  context: Context,
): Promise<AwsRuntime> {
  // /tmp outlives an invocation that is killed. This also removes what such a one left.
  const { scratchFolder, stop } = await startHeartbeat(join(tmpdir(), 'millrace-function'));
  const engine = new Engine({
    spillFolder: join(scratchFolder, 'spill'),
    memoryMib: Math.floor(Number(context.memoryLimitInMB) / 2),
  });
  const store = new S3Store({ client: s3, bucket: variable('DATA_BUCKET') });
  const outputOf = (name: string) => new S3Store({ client: s3, bucket: variable('OUTPUT_BUCKET'), root: `${name}/` });
  let unbilled = { invocations: 1, since: Date.now(), athenaBytes: 0 };
  const warehouse = () => ({
    client: athena,
    glue,
    store,
    results: store,
    workgroup: variable('WORKGROUP'),
    database: variable('DATABASE'),
    stagingDatabase: variable('STAGING_DATABASE'),
    // The rest of the time is for what the step does with the query's result.
    giveUpAt: Date.now() + context.getRemainingTimeInMillis() / 3,
    countsFrom: Date.parse(startedAt),
    onSuccess({ StatementType, Statistics }: QueryExecution) {
      if (StatementType === 'DML')
        unbilled.athenaBytes += Math.max(Statistics?.DataScannedInBytes ?? 0, ATHENA_MINIMUM_BYTES);
    },
  });
  return {
    inputs: s3Inputs(new S3Store({ client: s3, bucket: variable('DROP_BUCKET') })),
    store,
    output: outputOf(job),
    outputOf,
    outputAt(location) {
      const [, bucket = '', root] = /^s3:\/\/([^/]+)\/(.*)$/s.exec(location) ?? [];
      return new S3Store({ client: s3, bucket, root });
    },
    secrets: secretsManager,
    engine,
    scratchFolder,
    openWarehouse: (session) => new AthenaWarehouse({ ...warehouse(), session }),
    openThrowaway(session, root) {
      const own = new S3Store({ client: s3, bucket: variable('DATA_BUCKET'), root });
      const database = variable('STAGING_DATABASE');
      return { warehouse: new AthenaWarehouse({ ...warehouse(), session, store: own, database }), store: own };
    },
    owner,
    isAlive: (executionArn) => isRunning(stepFunctions, executionArn),
    notify,
    billed() {
      const { invocations, since, athenaBytes } = unbilled;
      unbilled = { invocations: 0, since: Date.now(), athenaBytes: 0 };
      const gibSeconds = ((unbilled.since - since) / 1000) * (Number(context.memoryLimitInMB) / 1024);
      return { invocations, gibSeconds, athenaBytes };
    },
    close: () => engine.close().finally(stop),
  };
}
