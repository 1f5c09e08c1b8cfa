import { counted } from '../base/plurals.ts';
import { blockCommit, type CheckSettings } from '../core/workflow/guards.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Counters } from '../intake/steps/counters.ts';
import { counterOf } from './check.ts';

/** Records what the checks have counted, and warns or blocks the commit. */
export function reviewChecks(run: Run<CheckSettings>, counters: Counters): void {
  const { settings, stats } = run;
  // No check applies to an import.
  stats.checks = (run.request.importing ? undefined : settings.checks)?.map(({ name, table, onFailure }, n) => {
    return { name, table, onFailure, failed: counters[counterOf(n)] ?? 0 };
  });
  for (const { name, table, onFailure, failed } of stats.checks ?? []) {
    stats.metrics.push({ name: 'FailedCheck', value: failed, unit: 'Count', dimensions: { table, check: name } });
    if (failed === 0) continue;
    const finding = `${counted(failed, 'row')} of ${table} failed the check "${name}"`;
    if (onFailure === 'fail') blockCommit(run, `${finding}.`);
    else stats.warnings.push(onFailure === 'reject' ? `${finding}, which rejects them.` : `${finding}.`);
  }
}
