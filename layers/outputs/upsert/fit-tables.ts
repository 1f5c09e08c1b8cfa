import { InputError } from '../../base/errors.ts';
import { conversions, evolved, fitsText, hasValueAt, type Path } from '../../core/tables/evolution.ts';
import { fullName, type Table } from '../../core/tables/table.ts';
import { checkWidth } from '../../core/tables/width.ts';
import type { Run } from '../../core/workflow/run.ts';
import { once } from '../../core/workflow/step.ts';
import type { IntakeSettings } from '../../intake/source.ts';
import { markerRows } from '../../queries/emptied-keys.ts';
import type { UpsertKey } from '../../queries/query.ts';
import { type QueryResult, queryResults, resultRows } from '../../queries/results.ts';
import { type Column, type ColumnType, glueType, type Sql, sql, unionAll } from '../../sql/index.ts';
import { findOldFiles, type OldFile, refuseOlderRows } from './old-files.ts';
import { retypeStored } from './retype-stored.ts';
import { rankTextWatermarks } from './text-watermark.ts';
import type { TableLoad } from './upsert-rows.ts';

interface Fit {
  columns: Column[];
  /** See `retypeStored`. */
  retyped?: Table;
  /** See `rankTextWatermarks`. */
  ranks?: Table;
}

type UpsertedResult = QueryResult & { upsert: UpsertKey };

export const upsertedResults = async (run: Run) =>
  (await queryResults(run)).filter((result): result is UpsertedResult => result.upsert !== undefined);

/**
 * Works out the columns that each table is to have, or null if it gets no rows. If any table cannot take its rows, the
 * run fails here, with none written.
 */
export const fitTables = once('fit-tables', async (run: Run<IntakeSettings>) => {
  const results = await upsertedResults(run);
  const oldFiles = await findOldFiles(
    run,
    results.flatMap(({ table, upsert }) => (upsert.watermark ? [] : table)),
  );
  const fits: (Fit | null)[] = [];
  for (const result of results)
    fits.push(result.rows + result.markers > 0 ? await fitTable(run, result, oldFiles) : null);
  return fits;
});

async function fitTable(run: Run<IntakeSettings>, result: UpsertedResult, oldFiles: OldFile[]): Promise<Fit> {
  const { table } = result;
  const stored = await run.warehouse.columnsOf(table);
  const retyped = stored && (await retypeStored(run, result, stored));
  const columns = stored
    ? await evolved(retyped?.columns ?? stored, table.columns, (...clash) => resolveType(run, result, ...clash))
    : table.columns;
  checkWidth({ ...table, columns });
  const load = await loadOf(run, result, { columns, retyped });
  if (stored && !load.upsert.watermark) await refuseOlderRows(run, load, oldFiles);
  return { columns, retyped, ranks: await rankTextWatermarks(run, load, `ranks_${result.staged.name}`) };
}

export async function loadOf(run: Run, output: UpsertedResult, { columns, retyped, ranks }: Fit): Promise<TableLoad> {
  const converted = (rows: Sql, isMarker: boolean) => sql`
    SELECT millrace_record, ${isMarker} AS millrace_is_marker, ${conversions(output.table.columns, columns)}
    FROM (${rows}) AS given`;
  const markers = output.markers > 0 ? [converted(await markerRows(run, output), true)] : [];
  return {
    table: { ...output.table, columns },
    incoming: unionAll([converted(await resultRows(run, output), false), ...markers]),
    hasMarkers: markers.length > 0,
    ranks: ranks && (await run.staged(ranks)),
    upsert: output.upsert,
    total: output.rows,
    retyped:
      retyped && sql`SELECT ${conversions(retyped.columns, columns)} FROM ${await run.staged(retyped)} AS retyped`,
  };
}

/** A side that has only ever been null or empty has no type of its own, and takes the other's. */
async function resolveType(run: Run, output: QueryResult, path: Path, stored: ColumnType, incoming: ColumnType) {
  const { warehouse } = run;
  const isEmpty = async (rows: Sql, type: ColumnType) =>
    (await warehouse.select(sql`SELECT 1 AS found FROM ${rows} AS candidates WHERE ${hasValueAt(path, type)} LIMIT 1`))
      .length === 0;

  if (await isEmpty(sql`(${await resultRows(run, output)})`, incoming)) return stored;
  if (await isEmpty(warehouse.table(output.table), stored)) return incoming;
  if (stored === 'text' && fitsText(incoming)) return stored;
  const column = path.map((step) => (step === null ? '[]' : `.${step}`)).join('');
  const advice = output.casts.includes(`${path[0]}`)
    ? 'They have that type because --field_types names the column. Take it out there'
    : 'Cast it in the query or with --field_types';
  throw new InputError(
    `${fullName(output.table)}${column} is stored as ${glueType(stored)}, ` +
      `which cannot hold the new ${glueType(incoming)} values. ` +
      `${advice}, or load the table anew with --incremental n.`,
  );
}
