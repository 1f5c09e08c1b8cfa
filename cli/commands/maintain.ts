import type { Command } from 'commander';
import { sumOf } from '../../layers/base/groups.ts';
import { counted } from '../../layers/base/plurals.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import { maintenanceSettings } from '../../layers/config/scopes.ts';
import { removeOldRequests } from '../../layers/core/erasure/requests.ts';
import { maintenance } from '../../layers/core/maintenance/job.ts';
import { expiredInWords } from '../../layers/core/records/report.ts';
import { wasWritten } from '../../layers/core/records/stats.ts';
import { withoutOthersTables } from '../../layers/core/tables/ownership.ts';
import type { Job } from '../../layers/job/definition.ts';
import { openBackend } from '../backends/open-backend.ts';
import { configFileOf, globalFlags } from '../home.ts';
import { inEachScope, printUpkeep, reportOfUpkeep } from '../upkeep.ts';

export function addMaintainCommand(program: Command, catalog: Job[]): void {
  program
    .command('maintain')
    .description('compact every table, free its old versions, and remove what retentionDays lets expire')
    .option('--json', 'print the report as one JSON object')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const global = globalFlags(command);
      const environment = await loadEnvironment(configFileOf(global), global.env, catalog);
      const backend = await openBackend(global, catalog);
      const upkeep = await inEachScope(await backend.scopes(environment), async (scope) => {
        const tables = await withoutOthersTables(backend.store, scope.name, scope.tables);
        const settings = maintenanceSettings({ ...scope, tables }, environment.retentionDays);
        return backend.runUpkeep(maintenance, { settings });
      });
      await removeOldRequests(backend.store);

      const { records } = upkeep;
      const report = reportOfUpkeep(maintenance.name, upkeep);
      const compacted = records.flatMap(({ tables }) => tables.filter(wasWritten).map(({ table }) => table));
      const total = (kind: 'rejects' | 'outputs' | 'runs') => sumOf(records, ({ expired }) => expired?.[kind]);
      const expired = { rejects: total('rejects'), outputs: total('outputs'), runs: total('runs') };
      const summary =
        report.status === 'skipped'
          ? [`maintenance skipped: ${backend.name} has no tables yet.`]
          : [
              `maintenance ${report.status}: ${counted(records.length, 'run')}`,
              `  compacted  ${compacted.join(', ') || 'no table needed it'}`,
              `  expired    ${expiredInWords(expired)}`,
            ];
      await printUpkeep({ ...report, ...{ compacted, expired } }, summary, json);
    });
}
