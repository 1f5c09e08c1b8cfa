import * as z from 'zod';
import { withdrawRequests } from '../inbox/inbox.ts';
import { loadRecord } from '../records/run-record.ts';
import { Ledger } from '../state/ledger.ts';
import { saveState } from '../state/run-state.ts';
import { claimTables, releaseUnusedTables } from '../tables/ownership.ts';
import { allOrNothing, restoreVersions } from '../workflow/all-or-nothing.ts';
import { defineJob } from '../workflow/job.ts';
import type { OnceStep } from '../workflow/step.ts';
import { keepDelivered } from './keep-delivered.ts';
import { planRollback, tablesNamed } from './plan-rollback.ts';
import type { RollbackSettings } from './settings.ts';
import { ROLLBACK } from './settings.ts';

const restoreTables: OnceStep<RollbackSettings, void> = {
  kind: 'once',
  name: 'restore-tables',
  async execute(run, platform) {
    const { settings } = run;
    const plan = await run.work.chunk(planRollback, 0);
    const restorable = run.tables.filter(({ outlastsRollback }) => !outlastsRollback);
    await allOrNothing(this.name, run, platform, {
      prepare: () => claimTables(platform.store, settings, tablesNamed(settings, plan.tables)),
      async write() {
        for (const table of run.tables) await keepDelivered(run, platform, plan, table);
        await restoreVersions(platform.warehouse, restorable, plan.versions);
        return undefined;
      },
    });
  },
};

/** A step of its own, so that it starts only when the tables can no longer be put back as they were. */
const restoreLedger: OnceStep<RollbackSettings, void> = {
  kind: 'once',
  name: 'restore-ledger',
  async execute({ id, work, settings, tables }, { store }) {
    const { scope } = settings;
    const plan = await work.chunk(planRollback, 0);
    await new Ledger(store, scope).takeBack(plan.runId, id);
    await withdrawRequests(store, await loadRecord(store, plan));
    // So that the next run does not finish it.
    if (plan.isUnfinished) await saveState(store, { job: plan.job, runId: plan.runId, scope }, { phase: 'undone' });
    await releaseUnusedTables(store, scope, tables);
  },
};

/** It takes the lease of the job whose run it undoes. */
export const rollback = defineJob<RollbackSettings>({
  name: ROLLBACK,
  scope: (settings) => settings.scope,
  tables: (settings) => settings.tables,
  parameters: z.strictObject({ run: z.string().regex(/^[\w-]+$/) }),
  steps: [planRollback, restoreTables, restoreLedger],
});
