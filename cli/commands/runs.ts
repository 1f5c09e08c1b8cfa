import type { Command } from 'commander';
import pMap from 'p-map';
import { DamagedState, unlessDamaged } from '../../layers/core/ports/json-objects.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { reportOf } from '../../layers/core/records/report.ts';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { type ShownRun, showRun } from '../../layers/core/records/shown-run.ts';
import { Lineage } from '../../layers/core/rollback/lineage.ts';
import type { Job } from '../../layers/job/definition.ts';
import { requireRun } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { print, printError, printJson } from '../terminal/print.ts';
import { details, overview } from '../terminal/run-tables.ts';

export function addRunsCommand(program: Command, catalog: Job[]): void {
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
        const shown = await showRun(backend, record, await Lineage.read(store, 'skip'));
        return json ? printJson({ ...shown, ...reportOf(shown) }) : print(details(shown));
      }
      const found = await pMap(await listRuns(store), (run) => unlessDamaged(loadRecord(store, run)), SMALL_OBJECTS);
      const stored = found.flatMap((record) => (record instanceof DamagedState ? [] : record));
      for (const damage of found.filter((record) => record instanceof DamagedState)) {
        printError(damage.message);
        process.exitCode = 1;
      }
      const lineage = new Lineage(stored);
      const records = await pMap(stored, (record) => showRun(backend, record, lineage), SMALL_OBJECTS);
      if (json) return printJson(records.map((record) => ({ ...reportOf(record), ...historyOf(record) })));
      return print(records.length > 0 ? overview(records) : `${backend.name} has no runs yet.\n`);
    });
}

const historyOf = ({ startedAt, endedAt, rolledBackBy }: ShownRun) => ({ startedAt, endedAt, rolledBackBy });
