import { meets } from '../../checks/conditions.ts';
import type { Run } from '../../core/workflow/run.ts';
import { stagedName } from '../../queries/query.ts';
import { type Sql, sql } from '../../sql/index.ts';
import type { FlatDefinition, HistorySettings } from './definition.ts';

/** What a condition can read while an event is staged. */
export const stagedColumns = ({ columns }: FlatDefinition) =>
  columns.map((column, n) => ({ ...column, column: stagedName(n) }));

/** For DuckDB: whether an event is a delete. */
export async function isDelete(run: Run<HistorySettings>): Promise<Sql> {
  const { definition } = run.settings;
  return definition.deleteCondition ? meets(run, definition.deleteCondition, stagedColumns(definition)) : sql`false`;
}
