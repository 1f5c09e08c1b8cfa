import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { FolderStore } from '../../layers/adapters/local/folder-store.ts';
import { hasTables } from '../../layers/adapters/local/warehouse/home-tables.ts';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { hasHeartbeat } from '../../layers/base/heartbeat.ts';
import { withTemporaryFolder } from '../../layers/base/temporary-folder.ts';
import { DEFAULT_CHUNK_BYTES } from '../../layers/config/chunk-size.ts';
import { settingsToUndo } from '../../layers/config/rollback-settings.ts';
import { scopesOfHome } from '../../layers/config/scopes.ts';
import { forgetDryRun } from '../../layers/core/executor/clean-up.ts';
import { rollbackJob } from '../../layers/core/rollback/job.ts';
import type { Job } from '../../layers/job/definition.ts';
import { makeWritable } from '../home.ts';
import type { Backend } from './backend.ts';
import { localColumns, localTable, queryTables } from './local-tables.ts';
import { runLocally } from './run-locally.ts';

/** A file system's clock may tick so seldom that a change within this time leaves a folder's date as it is. */
const TICK_MS = 2000;

export function localBackend(home: string, catalog: Job[], verbose?: boolean): Backend {
  return {
    name: home,
    flag: '',
    store: new FolderStore(home),
    isAlive: (owner) => hasHeartbeat(home, owner),

    async stampOf(folder) {
      const changedAt = (await stat(join(home, folder)).catch(() => undefined))?.mtimeMs ?? 0;
      return Date.now() - changedAt > TICK_MS ? String(changedAt) : undefined;
    },

    async runJob({ job, request, out }, report) {
      if (request.paths.length === 0 && job.access(request.settings).glue?.length)
        throw new ConfigurationError(
          'Glue tables can be read only on AWS. Give --input with their rows as files, or --env.',
        );
      const outputFolder = resolve(out ?? join(home, job.delivery?.folder ?? job.name));
      async function runIn(home: string): Promise<void> {
        await makeWritable(home, '--home', 0o700);

        const store = new FolderStore(home);
        const record = await runLocally({ job, request, home, outputFolder, verbose });
        await report(record, store).finally(() => request.dryRun && forgetDryRun(store, record));
      }
      if (out && !request.dryRun) await makeWritable(outputFolder, '--out');
      // A home without tables has nothing that a dry run needs, and is not made for one.
      await (request.dryRun && !hasTables(home) ? withTemporaryFolder(runIn) : runIn(home));
    },

    async rollBack(run) {
      const { chunkSizeBytes } = run.request;
      const request = { paths: [], settings: settingsToUndo(run, catalog), force: false, chunkSizeBytes };
      return runLocally({ job: rollbackJob(catalog), request, home, outputFolder: run.output, verbose });
    },

    scopes: () => scopesOfHome(new FolderStore(home), catalog),

    async runUpkeep(job, { settings, parameters, dryRun }) {
      const request = {
        paths: [],
        settings: { ...settings, ...parameters },
        force: false,
        dryRun,
        chunkSizeBytes: DEFAULT_CHUNK_BYTES,
      };
      const record = await runLocally({ job, request, home, outputFolder: home, verbose });
      if (dryRun) await forgetDryRun(new FolderStore(home), record);
      return record;
    },

    async finish(job, { request: { settings, chunkSizeBytes }, output }) {
      const request = { paths: [], settings, force: false, onlyFinishes: true, chunkSizeBytes };
      await runLocally({ job, request, home, outputFolder: output, verbose });
    },

    columnsOf: (table) => localColumns(home, table),
    query: (text, format, write) => queryTables(home, text, format, write),
    readTable: (reader, name) => localTable(reader, home, name),
  };
}
