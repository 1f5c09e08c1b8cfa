import type { Table } from '../../core/tables/table.ts';
import type { KeepDelivered, Platform } from '../../core/workflow/platform.ts';
import type { Run } from '../../core/workflow/run.ts';
import { WorkArea } from '../../core/workflow/work-area.ts';
import { cast, join, name, names, noRows, type Sql, sameKey, sql } from '../../sql/index.ts';
import { deliveredRows, deliveredTable, IN_DOUBT, SAVED_BY } from './delivered.ts';
import { sentRows } from './staged-outcomes.ts';

/** Notes what consumers have, when the run that published it is undone. See `delivered.ts`. */
export const keepDelivered: KeepDelivered = async (run, platform, undone) => {
  for (const table of run.tables)
    if (table.publishedBy) await keepTable(run, platform, undone, table, [table.publishedBy]);
};

async function keepTable(
  run: Run,
  { warehouse, store }: Platform,
  plan: Parameters<KeepDelivered>[2],
  table: Table,
  key: string[],
): Promise<void> {
  const kept = [...table.columns, ...IN_DOUBT];
  const { rows = sql`SELECT * FROM ${noRows(kept)} AS nothing`, rolledBackBy } = await deliveredRows(run, table);
  if (rolledBackBy === run.id || (rolledBackBy && !plan.isUnfinished)) return;

  let known = rows;
  if (plan.isUnfinished) {
    const work = new WorkArea(store, plan);
    const sent = await sentRows((staged) => warehouse.staged(work.dataset(staged)), table.columns);
    known = withPossiblySent(rows, sent, table, key);
  }
  const nulls = kept.map((column) => sql`${cast(null, column.type)} AS ${name(column.name)}`);
  await warehouse.replace(
    { ...deliveredTable(table), columns: [...kept, ...SAVED_BY] },
    sql`SELECT *, NULL AS millrace_saved_by FROM (${known}) AS known`,
    sql`SELECT ${join(nulls)}, ${run.id} AS millrace_saved_by`,
  );
}

function withPossiblySent(known: Sql, sent: Sql, { columns }: Table, key: string[]): Sql {
  return sql`
    SELECT ${names(columns)},
      millrace_in_doubt OR EXISTS (SELECT 1 FROM (${sent}) AS sent WHERE ${sameKey(key, 'sent', 'known')})
        AS millrace_in_doubt
    FROM (${known}) AS known
    UNION ALL
    SELECT ${names(columns)}, true
    FROM (${sent}) AS sent
    WHERE NOT EXISTS (SELECT 1 FROM (${known}) AS known WHERE ${sameKey(key, 'sent', 'known')})`;
}
