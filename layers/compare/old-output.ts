import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { ConfigurationError, messageOf } from '../base/errors.ts';
import type { Inputs } from '../core/ports/inputs.ts';
import { exactPath } from '../duckdb/files.ts';
import type { Reader } from '../duckdb/reader.ts';
import { folderValues } from '../intake/folders.ts';
import { opensAsJson } from '../intake/scan/opening.ts';
import type { IntakeSettings } from '../intake/source.ts';
import { columnKey } from '../intake/source.ts';
import { deltaFilesOf, gatherTables, type Input, partOfTable, tableFinder } from '../intake/table-folders.ts';
import { openText } from '../intake/text/open-text.ts';
import { unusablePath } from '../intake/text/read-text.ts';
import { aliased, cast, join, name, noRows, type Sql, sql } from '../sql/index.ts';
import type { CsvFile } from './csv-rows.ts';
import { csvRows, scanCsv } from './csv-rows.ts';
import { deltaSide } from './delta-side.ts';
import { jsonRows } from './json-rows.ts';
import type { TextFile } from './plain-text.ts';
import { copyAsUtf8 } from './plain-text.ts';
import { FILE, type Side, sideOf } from './side.ts';

/** The old job's side, with what its format cannot tell. */
export interface OldOutput extends Side {
  /** CSV does not tell empty text from null. */
  isCsv?: boolean;
  /** Its numbers may then have a decimal comma. */
  hasSemicolons?: boolean;
  warnings?: string[];
}

/** One of the old job's files, and the values that its folders give. */
interface DataFile {
  path: string;
  partition: Map<string, string | null>;
}

/** What the old job wrote: a Delta table, or a file or a folder of Parquet, CSV or JSON. `expected` are our columns. */
export async function readOldOutput(
  reader: Reader,
  inputs: Inputs,
  path: string,
  expected: string[],
  settings: IntakeSettings,
): Promise<OldOutput> {
  await stat(path).catch((error) => Promise.reject(unusablePath(path, error)));
  const found = gatherTables(await inputs.find(path));
  const [first] = found;
  if (!first) throw new ConfigurationError(`${path} holds no files to compare with.`);
  const { table } = first;
  if (table && found.length === 1) {
    const read = async () => deltaSide({ ...reader, inputs }, deltaFilesOf(table));
    return read().catch((error) => Promise.reject(unusablePath(first.name, error)));
  }
  await refuseTables(inputs, path, found);

  const partitionNames = new Set(found.flatMap(({ relativePath }) => [...folderValues(relativePath).keys()]));
  const reading = { reader, settings, expected: expected.filter((column) => !partitionNames.has(column)) };
  const files: DataFile[] = [];
  const parquet: DataFile[] = [];
  const json: TextFile[] = [];
  const csv: CsvFile[] = [];
  async function take(name: string, partition: DataFile['partition']): Promise<void> {
    const file = { path: name, partition };
    files.push(file);
    if (String(await buffer(createReadStream(name, { end: 3 }))) === 'PAR1') {
      parquet.push(file);
      return;
    }
    const open = () => openText(createReadStream(name, { highWaterMark: 2 ** 20 }), settings.encoding);
    const text = await open();
    if (opensAsJson(text.head.toString('utf8', 0, 4096))) {
      const copy = await copyAsUtf8(reader, name, text);
      file.path = copy.path;
      json.push(copy);
    } else {
      const scanned = await scanCsv(reading, name, text, open);
      if (scanned) csv.push(scanned);
    }
  }
  for (const { name, relativePath } of found) {
    await take(name, folderValues(relativePath)).catch((error) => Promise.reject(unusablePath(name, error)));
  }

  const kinds = Object.entries({ Parquet: parquet, JSON: json, CSV: csv }).filter(([, each]) => each.length > 0);
  if (kinds.length > 1)
    throw new ConfigurationError(
      `${path} mixes ${kinds.map(([kind]) => kind).join(' and ')} files. Give a folder of one kind.`,
    );
  if (parquet.length > 0) return partitioned(reader, [parquetRows(parquet)], files);
  if (csv.length > 0) {
    return {
      ...(await partitioned(reader, await csvRows(reader, inputs, csv), files)),
      isCsv: true,
      hasSemicolons: csv.every(({ layout }) => layout.separator === ';'),
      warnings: csv.flatMap(({ warnings }) => warnings),
    };
  }
  // JSON writers leave out what is null, so a column that no record has is not missing.
  return withColumns(await partitioned(reader, json.length > 0 ? [await jsonRows(reader, json)] : [], files), expected);
}

async function refuseTables(inputs: Inputs, path: string, found: Input[]): Promise<void> {
  const tableAround = tableFinder(inputs);
  for (const input of found) {
    if (input.table) {
      const { format } = input.table;
      throw new ConfigurationError(`${path} holds the ${format} table ${input.name} and more. Give one table.`);
    }
    const around = await tableAround(input);
    if (around) throw unusablePath(input.name, partOfTable(around));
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
function withColumns(side: Side, names: string[]): Side {
  const has = (among: string[], wanted: string) => among.some((other) => columnKey(other) === columnKey(wanted));
  const absent = names.filter(
    (wanted) =>
      !has(
        side.columns.map((column) => column.name),
        wanted,
      ),
  );
  return {
    rows:
      absent.length > 0
        ? sql`(SELECT *, ${aliased(absent.map((column) => [column, cast(null, 'text')]))} FROM ${side.rows})`
        : side.rows,
    columns: [...side.columns, ...absent.map((name) => ({ name, type: 'text' as const }))],
  };
}
