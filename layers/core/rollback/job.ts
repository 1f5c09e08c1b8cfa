import * as z from 'zod';
import { settleAll } from '../../base/concurrency.ts';
import { fullName } from '../ports/warehouse.ts';
import { ledgerOf } from '../state/ledger.ts';
import { commit, giveUp } from '../workflow/commit.ts';
import { defineJob } from '../workflow/job.ts';
import type { Run } from '../workflow/run.ts';
import { once } from '../workflow/step.ts';
import { WorkArea } from '../workflow/work-area.ts';
import { planRollback } from './plan-rollback.ts';
import { ROLLBACK, type RollbackSettings } from './settings.ts';

const restoreTables = commit<RollbackSettings>('restore-tables', async ({ work, warehouse, settings }) => {
  const { versions } = await work.chunk(planRollback, 0);
  const tables = settings.tables.filter((table) => Object.hasOwn(versions, fullName(table)));
  await settleAll(tables.map((table) => warehouse.restore(table, versions[fullName(table)] ?? null)));
});

/** A step of its own, so that it starts only when the tables can no longer be put back as they were. */
const restoreLedger = once('restore-ledger', async (run: Run<RollbackSettings>) => {
  const undone = await run.work.chunk(planRollback, 0);
  await ledgerOf(run).takeBack(undone.runId, run.id);
  if (undone.isUnfinished) await giveUp(new WorkArea(run.store, undone));
});

/** It takes the turn of the job whose run it undoes. */
export const rollback = defineJob<RollbackSettings>({
  name: ROLLBACK,
  scope: (settings) => settings.scope,
  tables: (settings) => settings.tables,
  parameters: z.strictObject({ run: z.string().regex(/^[\w-]+$/) }),
  steps: [planRollback, restoreTables, restoreLedger],
});
