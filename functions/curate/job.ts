import { RunParameters } from '../../layers/config/check-options.ts';
import { exactTimesTable } from '../../layers/core/tables/exact-times.ts';
import { fullName } from '../../layers/core/tables/table.ts';
import { defineJob } from '../../layers/core/workflow/job.ts';
import { checkDestination } from './check-destination.ts';
import { fitTables } from './fit-tables.ts';
import { importSteps } from './import/steps.ts';
import { inferSchema } from './infer-schema.ts';
import { loadTables } from './load-tables.ts';
import { planQueries } from './plan-queries.ts';
import { runQueries } from './run-queries.ts';
import { type CurateSettings, tableNamed } from './settings.ts';
import { emptiedKeysTable, loadOrderTable } from './side-tables.ts';
import { planBranches, stageBranches } from './stage-branches.ts';
import { plan, stageRecords } from './stage-records.ts';
import { validation } from './validate-rows.ts';

const curatedTables = (settings: CurateSettings) =>
  settings.instructions.map(({ table }) => tableNamed(settings, table));

export const curate = defineJob<CurateSettings>({
  name: 'curate',
  // Several sources may write one table, so all that write a schema share a lease.
  scope: ({ schema }) => `curate-${encodeURIComponent(schema)}`,
  tables(settings) {
    const tables = curatedTables(settings);
    const { upsert } = settings;
    const sides = !upsert ? [] : upsert.watermark ? [exactTimesTable, emptiedKeysTable] : [loadOrderTable];
    return [...tables, ...sides.flatMap((side) => tables.map(side))];
  },
  parameters: RunParameters,
  reprocesses: 'upserting',
  importing: { tables: curatedTables, steps: importSteps },
  targets: (settings) => curatedTables(settings).map(fullName),
  effort: {
    'survey-files': ['Scanning files', 11],
    'stage-records': ['Reading records', 32],
    'run-queries': ['Running queries', 29],
    'load-tables': ['Writing tables', 28],
  },
  steps: [
    checkDestination,
    ...plan.steps,
    ...stageRecords.steps,
    inferSchema,
    planBranches,
    stageBranches,
    planQueries,
    runQueries,
    ...validation.steps,
    fitTables,
    loadTables,
  ],
});
