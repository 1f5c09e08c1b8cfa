import { InputError } from '../base/errors.ts';
import { DEFAULT_CHUNK_BYTES } from '../config/chunk-size.ts';
import { runInProcess } from '../core/executor/run-in-process.ts';
import type { Runtime } from '../core/ports/runtime.ts';
import type { Run } from '../core/workflow/run.ts';
import { once } from '../core/workflow/step.ts';
import { oldColumns, oldTableOfAnyColumns, stagedOldRows } from '../inference/old-table/infer-columns.ts';
import type { OldTableSettings } from '../inference/old-table/old-rows.ts';
import { columnKey } from '../intake/source.ts';
import { planChunks } from '../intake/steps/plan-chunks.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import { stageChunks } from '../intake/steps/stage-chunks.ts';
import { stagedName } from '../queries/query.ts';
import { aliased, type Column, cast, name, type Sql, sql } from '../sql/index.ts';

/** One of the two things that are compared, in the types that a table can have. */
export interface Side {
  rows: Sql;
  columns: Column[];
}

/** The old job's side, with what its format cannot tell. */
export interface OldOutput extends Side {
  /** CSV does not tell empty text from null. */
  isCsv: boolean;
  /** Its numbers may then have a decimal comma. */
  hasSemicolons: boolean;
}

/**
 * Reads what the old job wrote as an import would, by a run in a home that is thrown away, and lends it to `use`.
 * Returns what that returns, with the reader's warnings.
 */
export async function withOldOutput<T>(
  runtime: Runtime,
  { table, path }: { table: string; path: string },
  settings: OldTableSettings,
  use: (old: OldOutput) => Promise<T>,
): Promise<[T, warnings: string[]]> {
  const input = oldTableOfAnyColumns;
  const results: T[] = [];
  const lend = once(
    'compare',
    async (run: Run<OldTableSettings>) => void results.push(await use(await oldOutputOf(run))),
  );
  const steps = [...planChunks(input), ...(input.beforeStage ?? []), ...stageChunks(input), lend];
  const request = { paths: [path], settings, importing: { table }, force: true, chunkSizeBytes: DEFAULT_CHUNK_BYTES };
  const workflow = {
    name: 'compare',
    scope: () => 'compare',
    tables: () => [],
    steps: [],
    importing: { tables: () => [], steps },
  };
  const errors: unknown[] = [];
  const { record } = await runInProcess(runtime, workflow, request, { error: (error) => errors.push(error) });
  const [result] = results;
  if (result === undefined) throw errors[0];
  return [result, record?.warnings ?? []];
}

async function oldOutputOf(run: Run<OldTableSettings>): Promise<OldOutput> {
  const input = inputOf(run);
  const layouts = (await input.files()).map(({ layout }) => layout);
  const own = await oldColumns(run);
  const staged = await input.ofChunks(stagedOldRows(own), await input.chunks());
  const [bad] = await run.engine.rows(sql`
    SELECT record_no, reject_reason FROM ${staged} WHERE reject_reason IS NOT NULL ORDER BY 1 LIMIT 1`);
  if (bad) {
    const { place } = await input.locate(Number(bad.record_no));
    throw new InputError(`${bad.reject_reason}, at ${place}.`);
  }

  // JSON writers leave out what is null, so a column that no record has is not missing.
  const has = (wanted: string) => own.some((column) => columnKey(column.name) === columnKey(wanted));
  const absent = layouts.every(({ format }) => format === 'json')
    ? (run.settings.comparedWith ?? []).filter((column) => !has(column))
    : [];
  const columns = [...own, ...absent.map((name): Column => ({ name, type: 'text' }))];
  const values = columns.map((column, n): [string, Sql] => [
    column.name,
    n < own.length ? name(stagedName(n)) : cast(null, 'text'),
  ]);
  return {
    rows: sql`(SELECT ${aliased(values)} FROM ${staged})`,
    columns,
    isCsv: layouts.some(({ format }) => format === 'delimited'),
    hasSemicolons: layouts.every((layout) => layout.format === 'delimited' && layout.separator === ';'),
  };
}
