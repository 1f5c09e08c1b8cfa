import { FileFault } from '../../base/file-fault.ts';
import type { Run } from '../../core/workflow/run.ts';
import { describe } from '../../duckdb/describe.ts';
import { exactPath, writeParquet } from '../../duckdb/files.ts';
import { aliased, cast, isNumberType, name, type Sql, sql } from '../../sql/index.ts';
import { chunkBytesOf, type Extent, type ParquetLayout } from '../chunk.ts';
import { columnKey, type SourceColumn, type TableSource, takesEveryColumn } from '../source.ts';
import { startsWith } from '../text/blocks.ts';
import { withCertainPoint } from '../values/numbers.ts';
import { explainParquetError, refuseOldCalendar } from './parquet-faults.ts';
import { checkColumns } from './required-columns.ts';

export const isParquet = (head: Buffer) => startsWith(head, '5041523115') || startsWith(head, '5041523119');

// Packed rows can be far smaller than the same rows as text, which is what a chunk's size stands for.
const MIN_ROW_BYTES = 32;

/** A file's rows as its table has them, after `file_row_number`, and the positions of those that are left out. */
interface View {
  rows: Sql;
  deleted?: Uint32Array;
}

/**
 * Copies the source's columns of a local file into chunks in a folder. A row's number among the live ones stands for
 * its line. `has` says for each of those columns whether the file has it.
 */
export async function cutParquet(
  run: Run,
  whole: string,
  source: TableSource,
  folder: string,
  view?: View,
): Promise<{ layout: ParquetLayout; extents: Extent[]; has: boolean[] }> {
  const { engine, scratch, files } = run;
  const keepsTypes = takesEveryColumn(source);
  const file =
    view?.rows ?? sql`read_parquet(${exactPath(whole)}, hive_partitioning = false, binary_as_string = ${!keepsTypes})`;
  const own = view ? sql`SELECT * EXCLUDE (file_row_number) FROM ${file}` : sql`FROM ${file}`;
  const unreadable = (error: unknown) => explainParquetError(engine, whole, error);
  const described = await engine.rows(sql`DESCRIBE FROM ${file}`).catch(unreadable);
  const found = described
    .slice(view ? 1 : 0)
    .map((row) => ({ name: `${row.column_name}`, type: `${row.column_type}` }));
  checkColumns(
    source,
    found.map((column) => column.name),
  );
  const byKey = new Map(found.toReversed().map((column) => [columnKey(column.name), column]));
  const read = keepsTypes ? found : source.columns.map((column) => byKey.get(columnKey(column.name)));
  await refuseOldCalendar(
    engine,
    whole,
    file,
    read.flatMap((column) => column ?? []),
  ).catch(unreadable);
  const columns = keepsTypes ? await describe(engine, own) : undefined;
  const values =
    columns?.map((column) => cast(name(column.name), column.type)) ??
    source.columns.map((column, n) => asTextFor(read[n], column, source));

  const [size] = await engine
    .rows(sql`
    SELECT (SELECT sum(num_rows) FROM parquet_file_metadata(${exactPath(whole)})) AS total,
      sum(total_uncompressed_size) AS bytes
    FROM parquet_metadata(${exactPath(whole)})`)
    .catch(unreadable);
  const total = Number(size?.total);
  const rowBytes = Math.max(Number(size?.bytes) / total, MIN_ROW_BYTES);
  const rowsEach = Math.ceil(chunkBytesOf(run) / rowBytes);
  const extents: Extent[] = [];
  const deleted = view?.deleted ?? new Uint32Array();
  if ((deleted.at(-1) ?? -1) >= total) throw new FileFault('has fewer rows than its deletion vector. Copy it again.');
  let deletedSoFar = 0;
  for (let first = 0; first < total; first += rowsEach) {
    const end = Math.min(first + rowsEach, total);
    const firstLine = first - deletedSoFar + 1;
    while ((deleted[deletedSoFar] ?? end) < end) deletedSoFar++;
    const records = end - deletedSoFar + 1 - firstLine;
    if (records === 0) continue;
    const line =
      records === end - first
        ? sql`file_row_number + ${firstLine - first}`
        : sql`row_number() OVER (ORDER BY file_row_number) + ${firstLine - 1}`;
    const rows = sql`
      SELECT ${line} AS line_no, ${aliased(values.map((value, n) => [`field_${n}`, value]))}
      FROM ${file}
      WHERE file_row_number >= ${first} AND file_row_number < ${end}`;
    const path = scratch.file('parquet');
    await engine.run(writeParquet(rows, path)).catch(unreadable);
    const copy = `${folder}${extents.length}.parquet`;
    await files.moveIn(copy, path);
    extents.push({ at: { copy }, firstLine, records, bytes: Math.ceil(records * rowBytes) });
  }
  return { layout: { format: 'parquet', columns }, extents, has: read.map(Boolean) };
}

/** A nested value becomes JSON. An id that Oracle's NUMBER has made a DECIMAL or a DOUBLE gets no decimal places. */
function asTextFor(
  found: { name: string; type: string } | undefined,
  { type: wanted, timeZone }: SourceColumn,
  source: TableSource,
): Sql {
  if (!found) return cast(null, 'text');
  const value = name(found.name);
  const text = cast(value, 'text');
  if (/^(STRUCT|MAP)|\]$/.test(found.type)) return cast(sql`to_json(${value})`, 'text');
  if (wanted === 'text' && found.type.startsWith('DECIMAL')) return sql`regexp_replace(${text}, '\\.0+$', '')`;
  if (/^(text|int|bigint)$/.test(wanted) && /^(DOUBLE|FLOAT)$/.test(found.type)) {
    // Past this, a whole number may have lost digits.
    const exact = found.type === 'DOUBLE' ? 2 ** 53 - 1 : 2 ** 24 - 1;
    return sql`
      CASE WHEN abs(${value}) <= ${exact} AND ${value} = trunc(${value})
        THEN ${cast(cast(value, 'bigint'), 'text')}
        ELSE ${text}
      END`;
  }
  if (isNumberType(wanted) && /^(DECIMAL|DOUBLE|FLOAT)/.test(found.type)) return withCertainPoint(text);
  // A typed timestamp is an instant, and not a local time.
  if (timeZone && /^TIMESTAMP(_\w+)?$/.test(found.type)) return sql`${text} || 'Z'`;
  return source.imported ? text : sql`nullif(${text}, '')`;
}
