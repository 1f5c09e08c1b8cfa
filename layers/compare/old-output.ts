import { createReadStream, existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, join as joinPath, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { ConfigurationError, messageOf } from '../base/errors.ts';
import type { Inputs } from '../core/ports/inputs.ts';
import { exactPath } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import { columnKey, folderValues } from '../intake/source.ts';
import { unusablePath } from '../intake/text/read-text.ts';
import { noRows } from '../sql/rows.ts';
import { aliased, cast, join, name, type Sql, sql } from '../sql/sql.ts';
import { layoutOf } from './csv-layout.ts';
import { type DataFile, DELTA_LOG, readDeltaLog } from './delta-log.ts';
import { asPlainText, type TextFile } from './plain-text.ts';
import { type Side, sideOf } from './side.ts';
import { csvRows, FILE, isJson, jsonRows } from './text-rows.ts';

/** The old job's side, with what its format cannot tell. */
export interface OldOutput extends Side {
  /** CSV does not tell empty text from null. */
  isCsv?: boolean;
  /** Its numbers may then have a decimal comma. */
  hasSemicolons?: boolean;
}

/** Their folders hold the files of older versions too, which only their own logs tell apart. */
const TABLE_FORMATS = { [DELTA_LOG]: 'Delta', '.hoodie': 'Hudi' };

/** What the old job wrote: a Delta table, or a file or a folder of Parquet, CSV or JSON. `expected` are our columns. */
export async function readOldOutput(
  reader: Reader,
  inputs: Inputs,
  path: string,
  expected: string[],
  encoding: string,
): Promise<OldOutput> {
  const stats = await stat(path).catch((error) => Promise.reject(unusablePath(path, error)));
  if (existsSync(joinPath(path, DELTA_LOG))) {
    const { names, files } = await readDeltaLog(reader.engine, path);
    return withColumns(await partitioned(reader, files.length > 0 ? [parquetRows(files)] : [], files), names, 'only');
  }

  const found = await inputs.find(path);
  if (found.length === 0) throw new ConfigurationError(`${path} holds no files to compare with.`);
  if (stats.isDirectory())
    refuseTableFormats(
      path,
      found.map((file) => file.name),
    );
  const partitionNames = new Set(found.flatMap(({ relativePath }) => [...folderValues(relativePath).keys()]));
  const files: DataFile[] = [];
  const parquet: DataFile[] = [];
  const texts: TextFile[] = [];
  for (const { name, relativePath } of found) {
    const values = [...folderValues(relativePath)];
    const partition = new Map(
      values.map(([key, value]) => [key, value === '__HIVE_DEFAULT_PARTITION__' ? null : value]),
    );
    const isParquet = String(await buffer(createReadStream(name, { end: 3 }))) === 'PAR1';
    const text = isParquet
      ? undefined
      : await asPlainText(reader, name, encoding).catch((error) => Promise.reject(unusablePath(name, error)));
    files.push({ path: text?.path ?? name, partition });
    if (!text) parquet.push({ path: name, partition });
    else if (text.top.some((line) => line.trim())) texts.push(text);
  }

  const json = texts.filter(isJson);
  const csv = texts.filter((text) => !isJson(text));
  const kinds = Object.entries({ Parquet: parquet, JSON: json, CSV: csv }).filter(([, each]) => each.length > 0);
  if (kinds.length > 1)
    throw new ConfigurationError(
      `${path} mixes ${kinds.map(([kind]) => kind).join(' and ')} files. Give a folder of one kind.`,
    );
  if (parquet.length > 0) return partitioned(reader, [parquetRows(parquet)], files);
  if (csv.length > 0) {
    const inFiles = expected.filter((column) => !partitionNames.has(column));
    const hasSemicolons = csv.every((file) => layoutOf(file, inFiles).separator === ';');
    return { ...(await partitioned(reader, await csvRows(reader, csv, inFiles), files)), isCsv: true, hasSemicolons };
  }
  // JSON writers leave out what is null, so a column that no record has is not missing.
  return withColumns(
    await partitioned(reader, json.length > 0 ? [await jsonRows(reader, json)] : [], files),
    expected,
    'at least',
  );
}

function refuseTableFormats(path: string, files: string[]): void {
  if (files.some((file) => file.endsWith('.metadata.json')))
    throw new ConfigurationError(
      `${path} is an Iceberg table, which compare does not read. Have Spark write it out as Parquet.`,
    );
  const folders = new Set(files.map((file) => dirname(resolve(file))));
  for (const folder of folders) {
    folders.add(dirname(folder));
    const [, format] = Object.entries(TABLE_FORMATS).find(([marker]) => existsSync(joinPath(folder, marker))) ?? [];
    const advice = format === 'Delta' ? `Give ${folder} itself.` : 'Have Spark write it out as Parquet.';
    if (format)
      throw new ConfigurationError(
        `${path} has files of the ${format} table ${folder}, old versions included. ${advice}`,
      );
  }
}

function parquetRows(files: DataFile[]): Sql {
  const paths = join(files.map(({ path }) => exactPath(path)));
  return sql`FROM read_parquet([${paths}], union_by_name = true, filename = ${FILE}, hive_partitioning = false)`;
}

/** The rows of all groups, with the columns that their files' partitions give. */
async function partitioned({ engine }: Reader, groups: Sql[], files: DataFile[]): Promise<Side> {
  const all =
    groups.length > 0
      ? join(
          groups.map((rows) => sql`(${rows})`),
          sql` UNION ALL BY NAME `,
        )
      : sql`FROM ${noRows([{ name: FILE, type: 'text' }])}`;
  const { rows, columns } = await sideOf(engine, all).catch((cause) => {
    throw new ConfigurationError(`The old output cannot be read. ${messageOf(cause).split('\n')[0]}`, { cause });
  });
  const own = columns.filter((column) => column.name !== FILE);
  const added = [...new Set(files.flatMap(({ partition }) => [...partition.keys()]))].filter(
    (key) => !own.some((column) => columnKey(column.name) === columnKey(key)),
  );
  if (added.length === 0) return { rows, columns: own };
  const values = files.map(
    ({ path, partition }) => sql`(${join([path, ...added.map((key) => cast(partition.get(key) ?? null, 'text'))])})`,
  );
  return {
    rows: sql`(
      FROM ${rows}
      LEFT JOIN (VALUES ${join(values)}) AS partitions(${join([FILE, ...added].map((key) => name(key)))})
        USING (${name(FILE)})
    )`,
    columns: [...own, ...added.map((name) => ({ name, type: 'text' as const }))],
  };
}

/** A column that no file has is null. */
function withColumns(side: Side, names: string[], extent: 'only' | 'at least'): Side {
  const has = (among: string[], wanted: string) => among.some((other) => columnKey(other) === columnKey(wanted));
  const absent = names.filter(
    (wanted) =>
      !has(
        side.columns.map((column) => column.name),
        wanted,
      ),
  );
  const present = side.columns.filter((column) => extent === 'at least' || has(names, column.name));
  return {
    rows:
      absent.length > 0
        ? sql`(SELECT *, ${aliased(absent.map((column) => [column, cast(null, 'text')]))} FROM ${side.rows})`
        : side.rows,
    columns: [...present, ...absent.map((name) => ({ name, type: 'text' as const }))],
  };
}
