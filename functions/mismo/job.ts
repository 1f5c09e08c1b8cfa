import { IntakeParameters } from '../../layers/config/intake-options.ts';
import { defineJob } from '../../layers/core/workflow/job.ts';
import { commitEvents } from './commit-events.ts';
import type { MismoSettings } from './settings.ts';
import { plan, stageEvents } from './stage-events.ts';
import { tables } from './tables.ts';
import { validation } from './validate-events.ts';
import { writeXml } from './write-xml.ts';

export const mismo = defineJob<MismoSettings>({
  name: 'mismo',
  tables: () => Object.values(tables),
  parameters: IntakeParameters,
  steps: [...plan.steps, stageEvents, ...validation.steps, commitEvents, writeXml],
});
