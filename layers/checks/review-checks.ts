import { counted } from '../base/plurals.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Counters } from '../intake/steps/counters.ts';
import type { ValidationResult } from '../intake/steps/validate-records.ts';
import { type CheckSettings, counterOf, isOver } from './check.ts';

/** Keeps the run from its commit. */
export function object({ stats }: Run, objection: string): void {
  stats.objections = [...(stats.objections ?? []), objection];
}

/** Records what the checks have counted, and warns or objects. A job gives it to `validateRecords`. */
export function reviewChecks(run: Run<CheckSettings>, result: ValidationResult, counters: Counters): void {
  const { settings, stats } = run;
  stats.checks = settings.checks?.map(({ name, table, onFailure }, n) => {
    return { name, table, onFailure, failed: counters[counterOf(n)] ?? 0 };
  });
  for (const { name, table, onFailure, failed } of stats.checks ?? []) {
    stats.metrics.push({ name: 'FailedCheck', value: failed, unit: 'Count', dimensions: { table, check: name } });
    if (failed === 0) continue;
    const finding = `${counted(failed, 'row')} of ${table} failed the check "${name}"`;
    if (onFailure === 'fail') object(run, `${finding}.`);
    else stats.warnings.push(onFailure === 'reject' ? `${finding}, which rejects them.` : `${finding}.`);
  }

  const { accepted, rejected, skipped } = result;
  const read = accepted + rejected + skipped;
  const { maxRejected } = settings;
  if (maxRejected !== undefined && isOver(maxRejected, rejected, read))
    object(run, `The run rejected ${rejected} of ${counted(read, 'record')}, and maxRejected is ${maxRejected}.`);
  if (maxRejected === undefined && accepted === 0 && rejected > 0)
    stats.warnings.push(
      `No record was accepted, and ${rejected} rejected. To make such a run fail, set maxRejected (--max-rejected).`,
    );
  if (stats.objections && !run.request.dryRun) object(run, `To see them: millrace rejects ${run.id}.`);
}
