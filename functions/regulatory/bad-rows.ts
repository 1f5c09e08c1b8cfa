import { InputError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { once } from '../../layers/core/workflow/step.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';
import { validateRecords } from '../../layers/intake/steps/validate-records.ts';
import { name, sql, unionAll } from '../../layers/sql/sql.ts';
import { bank } from './sources.ts';
import { stagedBank, stageTables } from './stage-tables.ts';

/** The reader has marked null keys and values that do not convert. This adds every row that shares its key. */
export const validation = validateRecords(stageTables, async (run) => {
  const badRows = Object.entries(bank).map(([alias, table]) => {
    const key = name(table.key.toLowerCase());
    return sql`
      SELECT record_no, coalesce(reject_reason, ${`${table.name}.${table.key} is a duplicate key`}) AS reject_reason
      FROM ${name(alias)} AS source
      LEFT JOIN (
        SELECT ${key} AS repeated_key
        FROM ${name(alias)}
        GROUP BY ${key}
        HAVING count(*) > 1
      ) AS repeats ON repeats.repeated_key = source.${key}
      WHERE reject_reason IS NOT NULL OR repeated_key IS NOT NULL`;
  });
  return sql`WITH ${await stagedBank(run)} ${unionAll(badRows)}`;
});

/** A regulator must never get a quietly incomplete report. */
export const stopOnBadRows = once('stop-on-bad-rows', async (run: Run<IntakeSettings>) => {
  const { reasons } = await validation.result(run);
  const faults = Object.entries(reasons).map(([reason, count]) => `${reason} (${counted(count, 'row')})`);
  if (faults.length > 0) {
    const hint = run.request.dryRun ? '' : ` To see the rows: millrace rejects ${run.id}`;
    throw new InputError(`${faults.join('; ')}. Both reports are untouched.${hint}`);
  }
});
