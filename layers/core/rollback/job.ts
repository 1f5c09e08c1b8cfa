import * as z from 'zod';
import { allOrNothing, restoreVersions } from '../commit/all-or-nothing.ts';
import { withdrawRequests } from '../inbox/inbox.ts';
import { loadRecord } from '../records/run-record.ts';
import { Ledger } from '../state/ledger.ts';
import { saveState } from '../state/run-state.ts';
import { claimTables, releaseUnusedTables } from '../tables/ownership.ts';
import type { OnceStep } from '../workflow/step.ts';
import { checkSteps, onlyFor, type Workflow } from '../workflow/workflow.ts';
import { planRollback, tablesNamed } from './plan-rollback.ts';
import { ROLLBACK, type RollbackSettings } from './settings.ts';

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
        await platform.keepDelivered?.(run, platform, plan);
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

/** The job that undoes the runs of these jobs. It takes the lease of the one whose run it undoes. */
export function rollbackJob(jobs: Workflow[]): Workflow<RollbackSettings> {
  const own = (when: 'before' | 'after') =>
    jobs.flatMap(
      ({ name, rollbackSteps }) => rollbackSteps?.[when].map((step) => onlyFor<RollbackSettings>(name, step)) ?? [],
    );
  const keepers = jobs.flatMap(({ keepDelivered }) => keepDelivered ?? []);
  return checkSteps<Workflow<RollbackSettings>>({
    async keepDelivered(...given) {
      for (const keep of new Set(keepers)) await keep(...given);
    },
    name: ROLLBACK,
    scope: (settings) => settings.scope,
    tables: (settings) => settings.tables,
    actsFor: (settings) => settings.job,
    parameters: z.strictObject({ run: z.string().regex(/^[\w-]+$/) }),
    steps: [planRollback, ...own('before'), restoreTables, restoreLedger, ...own('after')],
  });
}
