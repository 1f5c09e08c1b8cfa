import { LateConfigurationError } from '../base/errors.ts';
import { readCommitted } from '../core/state/others-tables.ts';
import { fullName, type TableName } from '../core/tables/table.ts';
import type { Run } from '../core/workflow/run.ts';
import { perChunk, type SplitStep } from '../core/workflow/step.ts';
import { aliased, type Column, cast, name, type Sql, sql } from '../sql/index.ts';
import type { Chunk } from './chunk.ts';
import { cutExport, joinExports } from './exported-files.ts';
import { readParquetParts } from './read/read-records.ts';
import type { TableSource } from './source.ts';
import type { InputFiles } from './steps/job-input.ts';

const sourceOf = (table: TableName): TableSource => ({
  kind: 'table',
  name: fullName(table),
  columns: [],
  imported: { ignored: [] },
});

/**
 * The input of a job that reads all of another job's table, as that job's last finished commit has left it. The same
 * rows count as loaded, whatever version they have. `check` may refuse the table's columns.
 */
export function storedTable<Settings>(
  tableOf: (settings: Settings) => TableName,
  check: (settings: Settings, columns: Column[]) => void,
): InputFiles<Settings> {
  const list: SplitStep<Settings, { key: string; columns: Column[] }> = {
    kind: 'split',
    name: 'export-table',
    async execute(run, platform) {
      const table = { ...tableOf(run.settings), columns: [] };
      const { contents: found } = await readCommitted(platform, table);
      if (!found && !(await run.warehouse.columnsOf(table)))
        throw new LateConfigurationError(
          `There is no table ${fullName(table)}. To list them: millrace query "SHOW TABLES"`,
        );
      if (!found) return [];
      check(run.settings, found.columns);
      const keys = await run.warehouse.export(found.rows, run.work.exportOf({ name: 'table', columns: found.columns }));
      return keys.map((key) => ({ key, columns: found.columns }));
    },
  };
  const cut = perChunk('cut-exports', list, async (run: Run<Settings>, { key, columns }) => ({
    ...(await cutExport(run, key, sourceOf(tableOf(run.settings)))),
    // The file's own types are not the table's, as an export has timestamps as text.
    layout: { format: 'parquet' as const, columns },
  }));
  return {
    load: () => 'snapshot',
    sources: (settings) => [sourceOf(tableOf(settings))],
    tables: (settings) => [tableOf(settings)],
    feed: {
      steps: [list, cut],
      connections: () => [],
      async fetched({ work, settings }) {
        const contents = joinExports(await work.resultsOf(cut));
        const source = fullName(tableOf(settings));
        return contents ? [{ source, name: source, ...contents }] : [];
      },
    },
  };
}

/** For DuckDB: a chunk of such a table, with what a `Staging` needs. Each of its columns is read as `column`. */
export async function readStoredRows(
  run: Run,
  chunk: Chunk,
): Promise<{ rows: Sql; columns: (Column & { column: string })[] }> {
  const layout = chunk.parts[0]?.layout;
  const own = (layout?.format === 'parquet' && layout.columns) || [];
  const columns = own.map((column, n) => ({ ...column, column: `field_${n}` }));
  const values = aliased(columns.map(({ column, type }) => [column, cast(name(column), type)]));
  const rows = sql`
    SELECT record_no, part_no, line_no, 0 AS clues, '' AS remarks, ${cast(null, 'text')} AS reject_reason, ${values}
    FROM (${await readParquetParts(run, chunk)})`;
  return { rows, columns };
}
