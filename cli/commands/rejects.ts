import type { Command } from 'commander';
import type { CatalogEntry } from '../../layers/config/catalog-entry.ts';
import { maintenance } from '../../layers/core/maintenance/job.ts';
import { listRuns } from '../../layers/core/records/run-record.ts';
import { requireRun } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { writeRejects } from '../rejects.ts';
import { print } from '../terminal/print.ts';

export function addRejectsCommand(program: Command, catalog: CatalogEntry[]): void {
  program
    .command('rejects')
    .description('show what a run rejected, and why')
    .argument('[run]', "a run's id (default: the last run)")
    .option('--json', 'print an array of {file, line, reason, raw}')
    .action(async (runId: string | undefined, { json }: { json?: boolean }, command: Command) => {
      const backend = await openBackend(globalFlags(command), catalog);
      // A deployed environment's last run is most often its nightly maintenance, which rejects nothing.
      const last = async () => (await listRuns(backend.store)).find(({ job }) => job !== maintenance.name);
      await writeRejects(
        backend.store,
        await (runId === undefined ? last() : requireRun(backend, runId)),
        json ? 'json' : 'table',
        print,
      );
    });
}
