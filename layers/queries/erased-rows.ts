import { asId, findIdColumn, listedColumnOf } from '../core/erasure/subjects.ts';
import { isErased } from '../core/erasure/suppression.ts';
import { fullName } from '../core/tables/table.ts';
import type { StagingRun } from '../core/workflow/run.ts';
import { name, type Sql } from '../sql/index.ts';
import { stagedName } from './query.ts';
import type { TranslatedQuery } from './translate.ts';

/** For DuckDB: whether a row of a query's result is that of an erased subject. Undefined if none can be. */
export function isErasedResult(run: StagingRun, { table, pipelineFile }: TranslatedQuery): Promise<Sql | undefined> {
  return isErased(run, (listed) => {
    const column = listedColumnOf(listed, fullName(table));
    // One of a table's several flows need not give all its columns.
    if (!column || (pipelineFile && !table.columns.some((each) => each.name === column))) return [];
    return [asId(name(stagedName(findIdColumn(fullName(table), table.columns, column))))];
  });
}
