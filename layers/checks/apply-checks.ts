import { LateConfigurationError, messageOf } from '../base/errors.ts';
import type { Check, CheckSettings } from '../core/workflow/guards.ts';
import type { Run } from '../core/workflow/run.ts';
import { Refusal } from '../spark-sql/refusal.ts';
import { prepareEngine, translateCondition } from '../spark-sql/translate.ts';
import type { Field } from '../spark-sql/types.ts';
import { aliased, cast, firstOf, name, type Sql, sql } from '../sql/index.ts';
import { checksOn, reasonOf } from './check.ts';
import { asFields, type ReadableColumn } from './conditions.ts';

/** What a check can read. Each field is in the `column` that it names, or else in one of its own name. */
export type CheckedField = Field & { column?: string };

/** The rows that a table's checks are made on. */
export interface Subject {
  table: string;
  /** What the checks can read. A query's result has Spark's own types, as `fields`. */
  columns?: ReadableColumn[];
  fields?: CheckedField[];
  rows: Sql;
  /** The rows that are checked. A row that the job rejects anyway, or leaves out, is not. */
  where: Sql;
}

/** The rows with `failed_check`, the reason for which a check rejects each, and a counter for each check. */
export interface Checked {
  rows: Sql;
  counters: Record<string, Sql>;
  /** See `Staging`. */
  usersSql?: string;
}

export const mistakeIn = ({ name, place }: Pick<Check, 'name' | 'place'>, error: unknown) =>
  `${place}: The check "${name}" is refused. ${messageOf(error)}`;

/** Whether a row fails a check, for DuckDB. */
export function failing(check: Pick<Check, 'name' | 'place' | 'expect'>, fields: CheckedField[], now: string): Sql {
  try {
    return sql`${translateCondition(check.expect, fields, now)} IS NOT TRUE`;
  } catch (cause) {
    throw cause instanceof Refusal ? new LateConfigurationError(mistakeIn(check, cause), { cause }) : cause;
  }
}

/** Adds the checks to the statement that stages the rows, so that they take no pass of their own. */
export async function withChecks(
  run: Run<CheckSettings>,
  { table, columns = [], fields = asFields(columns), rows, where }: Subject,
): Promise<Checked> {
  const checks = checksOn(run.settings, table).map((check, n) => ({ ...check, flag: `millrace_fails_${n}` }));
  if (checks.length === 0)
    return { rows: sql`SELECT *, ${cast(null, 'text')} AS failed_check FROM (${rows})`, counters: {} };

  await prepareEngine(run.engine);
  const flags = checks.map((check): [string, Sql] => [
    check.flag,
    sql`CASE WHEN ${where} THEN ${failing(check, fields, run.startedAt)} ELSE false END`,
  ]);
  // The check that stops the run is the one to look for in the rejects.
  const rejecting = ['fail', 'reject'].flatMap((kind) => checks.filter(({ onFailure }) => onFailure === kind));
  const reason = firstOf(rejecting.map((check) => ({ when: name(check.flag), value: reasonOf(check) })));
  return {
    rows: sql`
      SELECT *, ${cast(reason, 'text')} AS failed_check
      FROM (SELECT *, ${aliased(flags)} FROM (${rows}))`,
    counters: Object.fromEntries(checks.map(({ counter, flag }) => [counter, name(flag)])),
    usersSql: `A function in a check of ${table}`,
  };
}

/** Like `withChecks`, for rows that have a `reject_reason`, which a failed check then fills. */
export async function rejectingByChecks(run: Run<CheckSettings>, subject: Subject): Promise<Checked> {
  if (checksOn(run.settings, subject.table).length === 0) return { rows: subject.rows, counters: {} };
  const checked = await withChecks(run, {
    ...subject,
    where: sql`reject_reason IS NULL AND ${subject.where}`,
  });
  const rows = sql`SELECT * REPLACE (coalesce(reject_reason, failed_check) AS reject_reason) FROM (${checked.rows})`;
  return { ...checked, rows };
}
