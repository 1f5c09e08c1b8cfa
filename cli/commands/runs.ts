import type { Command } from 'commander';
import pMap from 'p-map';
import type { CatalogEntry } from '../../layers/config/catalog-entry.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { reportOf } from '../../layers/core/records/report.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { rollbacksAmong, runsAfter, type ShownRun } from '../../layers/core/rollback/lineage.ts';
import { requireRun } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { print, printJson } from '../terminal/print.ts';
import { details, overview } from '../terminal/run-tables.ts';

export function addRunsCommand(program: Command, catalog: CatalogEntry[]): void {
  program
    .command('runs')
    .description('list the runs, newest first, or show one')
    .argument('[run]', "a run's id")
    .option('--json', "print JSON: an array of reports, or one run's whole record")
    .action(async (runId: string | undefined, { json }: { json?: boolean }, command: Command) => {
      const backend = await openBackend(globalFlags(command), catalog);
      const { store } = backend;
      if (runId !== undefined) {
        const record = await loadRecord(store, await requireRun(backend, runId));
        const shown = { ...record, rolledBackBy: rollbacksAmong(await runsAfter(store, runId, [])).get(runId) };
        return json ? printJson({ ...shown, ...reportOf(record) }) : print(details(shown));
      }
      const stored = await pMap(await listRuns(store), (address) => loadRecord(store, address), SMALL_OBJECTS);
      const rollbacks = rollbacksAmong(stored);
      const records = stored.map((record) => ({ ...record, rolledBackBy: rollbacks.get(record.runId) }));
      if (json) return printJson(records.map((record) => ({ ...reportOf(record), ...historyOf(record) })));
      return print(records.length > 0 ? overview(records) : `${backend.name} has no runs yet.\n`);
    });
}

const historyOf = ({ startedAt, endedAt, rolledBackBy }: ShownRun) => ({ startedAt, endedAt, rolledBackBy });
