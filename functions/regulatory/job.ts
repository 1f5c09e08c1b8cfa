import { IntakeParameters } from '../../layers/config/intake-options.ts';
import { defineJob } from '../../layers/core/workflow/job.ts';
import { stopOnBadRows, validation } from './bad-rows.ts';
import { checkQuality } from './check-quality.ts';
import { replaceReports } from './replace-reports.ts';
import { reports } from './reports.ts';
import type { RegulatorySettings } from './settings.ts';
import { plan, stageTables } from './stage-tables.ts';

export const regulatory = defineJob<RegulatorySettings>({
  name: 'regulatory',
  tables: () => reports.map((report) => report.table),
  parameters: IntakeParameters,
  steps: [...plan.steps, stageTables, ...validation.steps, checkQuality, stopOnBadRows, replaceReports],
});
