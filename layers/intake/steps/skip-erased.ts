import { ERASED } from '../../core/erasure/suppression.ts';
import { type Sql, sql } from '../../sql/index.ts';
import type { Staging } from './job-input.ts';

/**
 * Marks the staged rows that meet a condition as those of erased subjects. They are counted under `ERASED` and in no
 * other counter, so that no check fails for them.
 */
export function skipErased(staging: Staging, isErased: Sql | undefined): Staging {
  if (!isErased) return staging;
  const counters = Object.entries(staging.counters ?? {}).map(([name, when]) => [
    name,
    sql`(NOT millrace_is_erased AND ${when})`,
  ]);
  return {
    ...staging,
    rows: sql`
      SELECT * REPLACE (CASE WHEN millrace_is_erased THEN ${ERASED} ELSE reject_reason END AS reject_reason)
      FROM (SELECT *, ${isErased} AS millrace_is_erased FROM (${staging.rows}))`,
    counters: { ...Object.fromEntries(counters), [ERASED]: sql`millrace_is_erased` },
  };
}
