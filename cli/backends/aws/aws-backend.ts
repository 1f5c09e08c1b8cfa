import { S3Client } from '@aws-sdk/client-s3';
import { SFNClient } from '@aws-sdk/client-sfn';
import { DEFAULT_TARGET } from '../../../layers/adapters/aws/deployment.ts';
import { isRunning } from '../../../layers/adapters/aws/executions.ts';
import { S3Store } from '../../../layers/adapters/aws/s3-store.ts';
import { ConfigurationError } from '../../../layers/base/errors.ts';
import { settingsToUndo } from '../../../layers/config/rollback-settings.ts';
import { scopesOfEnvironment } from '../../../layers/config/scopes.ts';
import { forgetDryRun } from '../../../layers/core/executor/clean-up.ts';
import { rollbackJob } from '../../../layers/core/rollback/job.ts';
import type { Job } from '../../../layers/job/definition.ts';
import type { Backend } from '../backend.ts';
import { athenaTable, findAthenaTable, queryAthena } from './athena-tables.ts';
import { chooseTarget } from './choose-target.ts';
import type { Deployed } from './deployed.ts';
import { execute } from './execute.ts';
import { upload } from './upload.ts';

export function awsBackend(deployed: Deployed, catalog: Job[]): Backend {
  const { environment, outputs } = deployed;
  const client = new S3Client(deployed.clientOptions);
  const store = new S3Store({ client, bucket: outputs.DataBucket });
  const drops = new S3Store({ client, bucket: outputs.DropBucket });
  return {
    name: environment.name,
    flag: ` --env ${environment.name}`,
    store,

    isAlive: (executionArn) =>
      isRunning(new SFNClient(deployed.clientOptions), executionArn).catch((error) => {
        // Someone who may read only the records must take their word for it.
        if (/AccessDenied/.test(error.name)) return true;
        throw error;
      }),

    async runJob(call, report) {
      const { job } = call;
      const { force, reprocess, since, resync, importing, dryRun, chunkSizeBytes } = call.request;
      if (call.out)
        throw new ConfigurationError(
          `${environment.name} delivers to s3://${outputs.OutputBucket}/${job.name}/. Leave out --out.`,
        );
      const { target, folder, parameters } = await chooseTarget(call, environment);
      const { paths, added } = await upload(drops, folder, call.request.paths);
      const input = {
        target,
        force,
        reprocess,
        since,
        resync,
        importing,
        dryRun,
        parameters,
        ...(paths.length > 0 && { paths }),
        ...(call.flagged.includes('chunkSize') && { chunkSizeBytes }),
      };
      try {
        const record = await execute(deployed, store, job, input);
        await report(record, store).finally(() => dryRun && forgetDryRun(store, record));
      } finally {
        if (dryRun) await drops.remove(added);
      }
    },

    rollBack: (run) =>
      execute(deployed, store, rollbackJob(catalog), {
        target: settingsToUndo(run, catalog).scope,
        parameters: { run: run.runId },
      }),

    scopes: () => scopesOfEnvironment(environment, catalog),

    async runUpkeep(job, { settings, parameters, dryRun }) {
      const record = await execute(deployed, store, job, { target: settings.scope, parameters, dryRun });
      if (dryRun) await forgetDryRun(store, record);
      return record;
    },

    async finish(job, { request }) {
      const target = job.target?.(request.settings).name ?? DEFAULT_TARGET;
      await execute(deployed, store, job, { target, onlyFinishes: true });
    },

    columnsOf: async (table) => (await findAthenaTable(deployed, store, table)).columns,
    query: (text, format, write) => queryAthena(deployed, catalog, text, format, write),
    readTable: (reader, name) => athenaTable(deployed, store, reader, name),
  };
}
