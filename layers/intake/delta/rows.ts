import { unsupported } from '../../delta/actions.ts';
import { positionsTable } from '../../delta/deletion-vectors.ts';
import { renamed } from '../../delta/renamed-fields.ts';
import type { DeltaColumn } from '../../delta/schema.ts';
import { exactPath } from '../../duckdb/files.ts';
import type { Reader } from '../../duckdb/reader.ts';
import { aliased, type ColumnType, cast, join, name, type Sql, sql } from '../../sql/index.ts';
import type { DataFile } from './snapshot.ts';

/** A data file on this machine, and the positions of the rows that are deleted from it. */
export interface LocalDataFile extends Pick<DataFile, 'partition'> {
  path: string;
  deleted?: Uint32Array;
}

/** DuckDB adds this column itself, unless the file has one of the name. */
const POSITION = 'file_row_number';

/** The file's live rows, with the given columns and `file_row_number`. */
export async function deltaRows(reader: Reader, columns: DeltaColumn[], file: LocalDataFile): Promise<Sql> {
  const path = exactPath(file.path);
  const stored = sql`read_parquet(${path}, hive_partitioning = false)`;
  const described = await reader.engine.rows(sql`DESCRIBE FROM ${stored}`);
  const present = new Set(described.map((row) => `${row.column_name}`.toLowerCase()));
  if (present.has(POSITION) || columns.some(({ name }) => name.toLowerCase() === POSITION))
    throw unsupported(`a column named ${POSITION}`);
  await checkFieldIds(reader, path, columns);

  function logicalValue({ type, physicalName, physicalType, isPartition }: DeltaColumn): Sql {
    if (isPartition) return partitionValue(file.partition[physicalName] || null, type);
    // Files from before a column or a field was added lack it. A cast fills that in, and widens older types.
    if (!present.has(physicalName.toLowerCase())) return cast(null, type);
    return renamed(cast(name('stored', physicalName), physicalType), physicalType, type);
  }

  const values = aliased(columns.map((column) => [column.name, logicalValue(column)]));
  const deleted = file.deleted?.length && (await positionsTable(reader.scratch, [file.deleted]));
  return sql`(
    SELECT ${join([sql`stored.file_row_number`, ...(columns.length > 0 ? [values] : [])])}
    FROM ${stored} AS stored
    ${deleted ? sql`ANTI JOIN ${deleted} ON stored.file_row_number = row_no` : sql``}
  )`;
}

/** Old writers give a timestamp without its zone. It is then taken as UTC. */
function partitionValue(value: string | null, type: ColumnType): Sql {
  const text = cast(value, 'text');
  return type === 'binary' ? sql`encode(${text})` : cast(text, type);
}

/** Delta's own writers also give each column its physical name, by which it is read here. Iceberg's may not. */
async function checkFieldIds({ engine }: Reader, path: string, columns: DeltaColumn[]): Promise<void> {
  const namesById = new Map(columns.flatMap(({ fieldIds = [] }) => fieldIds));
  if (namesById.size === 0) return;
  const names = new Set(namesById.values());
  const fields = await engine.rows(sql`
    SELECT DISTINCT name, field_id FROM parquet_schema(${path}) WHERE field_id IS NOT NULL`);
  // A field has been renamed, or it has been dropped and another has taken its name.
  const isOdd = fields.some(({ name, field_id: id }) => {
    const expected = namesById.get(Number(id));
    return expected === undefined ? names.has(`${name}`) : expected !== name;
  });
  if (isOdd) throw unsupported('column mapping by id, with other names in its files than in its log');
}
