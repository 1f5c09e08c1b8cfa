import { PermanentError } from '../base/errors.ts';
import type { Table } from '../core/tables/table.ts';
import type { StagingRun } from '../core/workflow/run.ts';
import { writeChunkFile } from '../core/workflow/staged-files.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';
import type { Branch, Obstacle, SplitQuery } from '../spark-sql/plan/split.ts';
import { prepareEngine } from '../spark-sql/translate.ts';

/* The first of the three stages of a split query. A run tells its queries apart by their ids. */

export const branchTable = (id: string, { columns }: Branch, n: number): Table => ({
  name: `millrace_branch_${id}_${n}`,
  columns,
});

/**
 * Stages one chunk's rows of the branches that are `wanted`. It gives false if a function fails for one of them. A
 * branch also works out values for rows that a join or a filter would have dropped, so the query may yet succeed in one
 * piece.
 */
export async function writeBranches(
  run: StagingRun,
  { id, stages, chunk }: { id: string; stages: SplitQuery; chunk: number },
  wanted: (branch: Branch) => boolean,
): Promise<boolean> {
  await prepareEngine(run.engine);
  try {
    for (const [n, branch] of stages.branches.entries())
      if (wanted(branch)) await writeChunkFile(run, run.work.dataset(branchTable(id, branch, n)), chunk, branch.rows);
    return true;
  } catch (error) {
    if (isFaultOfTheStatement(error)) return false;
    throw error;
  }
}

/** For a query that an earlier step has found to be split. */
export function stagesOf(stages: SplitQuery | Obstacle): SplitQuery {
  if ('cause' in stages) throw new PermanentError('A query is no longer split as it was when its run began.');
  return stages;
}
