import { link, stat } from 'node:fs/promises';
import { awaitAll } from '../base/concurrency.ts';
import { exactPath, QUICK_PARQUET } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import { aliased, type Column, type ColumnType, join, name, type Sql, sql, typeName } from '../sql/index.ts';
import { conformed, noRows } from '../sql/rows.ts';
import { cast, unionAll } from '../sql/sql.ts';
import { renamed } from './renamed-fields.ts';
import { type DeltaColumn, fieldsOf, type SparkField, type SparkType } from './schema.ts';

/*
 * The SQL that writes and reads a table's Parquet files. In a file a timestamp is marked as UTC, or Spark would take
 * it for a TIMESTAMP_NTZ. DuckDB's cast between the two consults a calendar, and takes twenty times as long as going
 * by way of the microseconds.
 */

/** A Parquet file that has been written. */
export interface WrittenFile {
  path: string;
  rows: number;
  size: number;
}

/** Without a version of Spark 3 in a file, Spark refuses its dates before 1582, as it does not know their calendar. */
export const FOR_SPARK = sql`KV_METADATA {'org.apache.spark.version': '3.5.7'}`;

function withInstants(type: ColumnType): Sql {
  if (typeof type === 'string') return type === 'timestamp' ? sql`timestamptz` : typeName(type);
  if (type.kind === 'array') return sql`${withInstants(type.element)}[]`;
  if (type.kind === 'map') return sql`MAP(${withInstants(type.key)}, ${withInstants(type.value)})`;
  return sql`STRUCT(${join(type.fields.map((field) => sql`${name(field.name)} ${withInstants(field.type)}`))})`;
}

/** A value as a file holds it. The cast is for infinity, which has no microseconds. */
function storedValue(value: Sql, type: ColumnType): Sql {
  if (type === 'timestamp') return sql`coalesce(make_timestamptz(epoch_us(${value})), CAST(${value} AS timestamptz))`;
  return typeof type === 'string' ? value : sql`CAST(${value} AS ${withInstants(type)})`;
}

/** A select list for a file, from columns that have their logical names and types. */
export function storedValues(columns: (Column & Partial<DeltaColumn>)[]): Sql {
  return aliased(
    columns.map(({ name: logical, type, physicalName = logical, physicalType = type }) => [
      physicalName,
      storedValue(renamed(name(logical), type, physicalType), physicalType),
    ]),
  );
}

/** The ids that column mapping wants in the files, as DuckDB's option takes them. */
function fieldIds(fields: SparkField[]): Sql[] {
  return fields.map(({ type, metadata = {} }) => {
    const own = sql`__duckdb_field_id: ${metadata['delta.columnMapping.id'] ?? null}`;
    return sql`${name(`${metadata['delta.columnMapping.physicalName']}`)}: {${join([own, ...idsInside(type)])}}`;
  });
}

function idsInside(type: SparkType): Sql[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return fieldIds(type.fields);
  const parts = type.type === 'array' ? { element: type.elementType } : { key: type.keyType, value: type.valueType };
  return Object.entries(parts).flatMap(([part, inner]) => {
    const ids = idsInside(inner);
    return ids.length > 0 ? sql`${name(part)}: {${join(ids)}}` : [];
  });
}

/** A file is rewritten whole when many of its rows change, so it should not be very large. */
const FILE_LAYOUT = sql`FILE_SIZE_BYTES '128MiB', ROW_GROUP_SIZE_BYTES '32MiB'`;

/**
 * Writes a query's rows as a table's files, into the scratch folder. One without rows may be among them. With column
 * mapping it needs the table's schema.
 */
export async function writeDataFiles(
  { engine, scratch }: Reader,
  query: Sql,
  columns: Column[],
  schemaString?: string | null,
): Promise<WrittenFile[]> {
  const fields = schemaString ? fieldsOf(schemaString) : [];
  const ids = fields[0]?.metadata?.['delta.columnMapping.id'] ? [sql`FIELD_IDS {${join(fieldIds(fields))}}`] : [];
  // A cast keeps the letter case of a struct's fields, which some readers mind. A union takes its first side's.
  const rows = unionAll([sql`FROM ${noRows(columns)}`, conformed(query, columns)]);
  const written = await engine.rows(sql`
    COPY (SELECT ${storedValues(columns)} FROM (${rows})) TO ${scratch.file('files')}
    (${join([QUICK_PARQUET, FOR_SPARK, FILE_LAYOUT, ...ids])}, RETURN_STATS)`);
  return written.map((file) => ({
    path: `${file.filename}`,
    rows: Number(file.count),
    size: Number(file.file_size_bytes),
  }));
}

/** Gives files a second name in the scratch folder, by which a commit can take them and leave the first. */
export async function linkDataFiles({ engine, scratch }: Reader, paths: string[]): Promise<WrittenFile[]> {
  const linked = paths.map(async (source) => {
    const path = scratch.file('parquet');
    await link(source, path);
    const [footer] = await engine.rows(sql`SELECT num_rows FROM parquet_file_metadata(${exactPath(path)})`);
    return { path, rows: Number(footer?.num_rows), size: (await stat(path)).size };
  });
  return awaitAll(linked);
}

/** What `scanFiles` reads. */
export interface Scan {
  paths: string[];
  columns: DeltaColumn[];
  /** A file without rows that has all columns. It is needed if any of the others may lack a column or a field. */
  template?: string;
  /** A `positionsTable` of the rows to leave out. */
  deleted?: Sql;
  /** Keeps some of a query's rows, with all their columns. It comes first, so that fewer are looked up in `deleted`. */
  choose?(rows: Sql): Sql;
  /** Adds `millrace_file_no`, a file's place in `paths`, and `millrace_row_no`. */
  withPlaces?: boolean;
}

/**
 * The rows of some files. `union_by_name` also has DuckDB count their rows before it plans, without which it may build
 * a join from the wrong side.
 */
export function scanFiles({ paths, columns, template, deleted, choose = (rows) => rows, withPlaces }: Scan): Sql {
  // Under these names, no column hides the two that DuckDB adds.
  const aliases = columns.map((_, n) => name(`c${n}`));
  const values = columns.map(({ name: logical, type, physicalType }, n): [string, Sql] => {
    const value = name(`c${n}`);
    const time = sql`coalesce(make_timestamp(epoch_us(${value})), CAST(${value} AS timestamp))`;
    return [logical, type === 'timestamp' ? time : renamed(cast(value, physicalType), physicalType, type)];
  });
  const files = join([...(template ? [template] : []), ...paths].map(exactPath));
  const stored = sql`
    SELECT ${aliased(values)},
      CAST(stored.file_index AS bigint) - ${template ? 1 : 0} AS millrace_file_no,
      stored.file_row_number AS millrace_row_no
    FROM read_parquet([${files}], hive_partitioning = false, union_by_name = true) AS stored(${join(aliases)})`;
  const live =
    deleted &&
    sql`
    ANTI JOIN ${deleted} AS deleted ON millrace_file_no = deleted.file_no AND millrace_row_no = deleted.row_no`;
  return sql`
    SELECT * ${withPlaces ? sql`` : sql`EXCLUDE (millrace_file_no, millrace_row_no)`}
    FROM (${choose(stored)}) AS chosen ${live ?? sql``}`;
}
