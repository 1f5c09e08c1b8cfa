import type { Command } from 'commander';
import { loadRecord } from '../../layers/core/records/run-record.ts';
import { ROLLBACK } from '../../layers/core/rollback/settings.ts';
import { VERSION_RETENTION_DAYS } from '../../layers/core/tables/table.ts';
import type { Job } from '../../layers/job/definition.ts';
import { requireRun } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { printOutcome, reporting, rollbackSummary } from '../terminal/run-summary.ts';

const AFTERWORD = `
The tables go back to what they were before the run, and its files count as not loaded.
Later runs on the same tables must be rolled back first. A rollback can itself be rolled back.

Example:
  millrace rollback 20260131-080000-123a9f0`;

export function addRollbackCommand(program: Command, catalog: Job[]): void {
  program
    .command(ROLLBACK)
    .description(`undo a run of the last ${VERSION_RETENTION_DAYS} days`)
    .argument('<run>', "a run's id")
    .option('--json', 'print the report as one JSON object')
    .addHelpText('after', AFTERWORD)
    .action(async (runId: string, { json }: { json?: boolean }, command: Command) => {
      const backend = await openBackend(globalFlags(command), catalog);
      const run = await loadRecord(backend.store, await requireRun(backend, runId));
      await reporting(ROLLBACK, json, async () => {
        const record = await backend.rollBack(run);
        await printOutcome(record, rollbackSummary(record), json);
      });
    });
}
