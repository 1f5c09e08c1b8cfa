import { meets } from '../../checks/conditions.ts';
import type { Run } from '../../core/workflow/run.ts';
import { stagedName } from '../../queries/query.ts';
import { type Sql, sql } from '../../sql/index.ts';
import type { FlatDefinition, HistorySettings } from './definition.ts';

/** What a condition can read while an event is staged. */
export const stagedColumns = ({ columns }: FlatDefinition) =>
  columns.map((column, n) => ({ ...column, column: stagedName(n) }));

/** For DuckDB: whether an event meets a condition of the metadata, if that is given. */
export async function eventMeets(run: Run<HistorySettings>, condition: string | undefined): Promise<Sql> {
  return condition ? meets(run, condition, stagedColumns(run.settings.definition)) : sql`false`;
}

export const isDelete = (run: Run<HistorySettings>) => eventMeets(run, run.settings.definition.deleteCondition);
