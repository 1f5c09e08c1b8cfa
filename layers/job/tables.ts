import type * as z from 'zod';
import { rejectingByChecks } from '../checks/apply-checks.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Chunk } from '../intake/chunk.ts';
import { readTable } from '../intake/read/read-table.ts';
import type { TableSource } from '../intake/source.ts';
import { type JobSettings, type StagedTable, type Staging, stagedTable } from '../intake/steps/job-input.ts';
import { withCheckSettings } from '../options/check-options.ts';
import { columns, firstOf, type ScalarType, type Sql, sql } from '../sql/index.ts';
import type { JobDefinition } from './definition.ts';
import { JobOptions } from './options.ts';

/** A source whose files hold typed columns, and the table in which its rows are staged. */
export interface SourceTable extends StagedTable {
  source: TableSource;
  /** By reason: the condition, in DuckDB's SQL, under which a row is rejected. The first that holds decides. */
  reject: Record<string, Sql>;
}

/** The table in the files `NAME.*` and the folder `NAME/`, in any format that the reader knows. */
export function table(
  name: string,
  types: Record<string, ScalarType>,
  reject: SourceTable['reject'] = {},
): SourceTable {
  const own = columns(types);
  return { ...stagedTable(name, own, { hasOrigin: true }), source: { kind: 'table', name, columns: own }, reject };
}

/** The input, options and settings of a job that reads the new files of some tables, and needs no more than that. */
export function readTables(
  ...tables: SourceTable[]
): Pick<JobDefinition<z.infer<typeof JobOptions>, JobSettings>, 'input' | 'options' | 'settings'> {
  const checkable = tables.map(({ name, source }) => ({ name, columns: source.columns }));

  async function stage(run: Run<JobSettings>, chunk: Chunk): Promise<Staging> {
    const into = tables.find(({ name }) => name === chunk.source);
    if (!into) throw new TypeError(`There is no table ${chunk.source}.`);
    const reason = firstOf(Object.entries(into.reject).map(([value, when]) => ({ when, value })));
    const rows = sql`
      SELECT * REPLACE (coalesce(reject_reason, ${reason}) AS reject_reason)
      FROM (${await readTable(run, chunk, into.source)})`;

    return {
      into,
      ...(await rejectingByChecks(run, { table: into.name, columns: into.source.columns, rows, where: sql`true` })),
    };
  }

  return {
    options: JobOptions,
    settings: (options, { folder }) => withCheckSettings(options, folder, checkable),
    input: { load: () => 'new files', sources: () => tables.map(({ source }) => source), stage },
  };
}
