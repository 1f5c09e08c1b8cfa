import { appendFile } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { exactPath } from '../../duckdb/files.ts';
import type { Reader } from '../../duckdb/reader.ts';
import { aliased, type ColumnType, cast, join, name, type Sql, sql } from '../../sql/index.ts';
import { unsupported } from './actions.ts';
import type { DeltaColumn } from './schema.ts';
import type { DataFile } from './snapshot.ts';

/** A data file on this machine, and the positions of the rows that are deleted from it. */
export interface LocalDataFile extends Pick<DataFile, 'partition'> {
  path: string;
  deleted?: Uint32Array;
}

/** DuckDB adds this column itself, unless the file has one of the name. */
const POSITION = 'file_row_number';
const POSITIONS_PER_WRITE = 2 ** 16;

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
    return renamed(cast(name('stored', physicalName), physicalType), physicalType, type, 0);
  }

  const values = aliased(columns.map((column) => [column.name, logicalValue(column)]));
  const deleted = await deletedPositions(reader, file);
  return sql`(
    SELECT ${join([sql`stored.file_row_number`, ...(columns.length > 0 ? [values] : [])])}
    FROM ${stored} AS stored
    ${deleted ? sql`ANTI JOIN ${deleted} ON  stored.file_row_number = row_no` : sql``}
  )`;
}

/** Old writers give a timestamp without its zone. It is then taken as UTC. */
function partitionValue(value: string | null, type: ColumnType): Sql {
  const text = cast(value, 'text');
  return type === 'binary' ? sql`encode(${text})` : cast(text, type);
}

/** A value with its fields' physical names replaced by the logical ones. The types differ in nothing else. */
function renamed(value: Sql, from: ColumnType, to: ColumnType, depth: number): Sql {
  if (typeof from === 'string' || typeof to === 'string' || isDeepStrictEqual(from, to)) return value;
  const item = name(`item_${depth}`);
  const each = (list: Sql, body: Sql) => sql`list_transform(${list}, lambda ${item}: ${body})`;
  const inner = (part: Sql, physical: ColumnType, logical: ColumnType) => renamed(part, physical, logical, depth + 1);
  if (from.kind === 'array' && to.kind === 'array') return each(value, inner(item, from.element, to.element));
  if (from.kind === 'map' && to.kind === 'map') {
    const key = inner(sql`${item}['key']`, from.key, to.key);
    const entry = sql`{key: ${key}, value: ${inner(sql`${item}['value']`, from.value, to.value)}}`;
    return sql`map_from_entries(${each(sql`map_entries(${value})`, entry)})`;
  }
  if (from.kind !== 'struct' || to.kind !== 'struct') throw new TypeError('Only the names of fields are mapped.');
  const fields = to.fields.map((field, n) => {
    const physical = from.fields[n] ?? field;
    return sql`${name(field.name)}: ${inner(sql`${item}[${physical.name}]`, physical.type, field.type)}`;
  });
  return sql`${each(sql`[${value}]`, sql`CASE WHEN ${item} IS NOT NULL THEN {${join(fields)}} END`)}[1]`;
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

async function deletedPositions({ scratch }: Reader, { deleted }: LocalDataFile): Promise<Sql | undefined> {
  if (!deleted?.length) return undefined;
  const path = scratch.file('csv');
  for (let start = 0; start < deleted.length; start += POSITIONS_PER_WRITE)
    await appendFile(path, `${deleted.subarray(start, start + POSITIONS_PER_WRITE).join('\n')}\n`);
  return sql`
    read_csv(
      ${exactPath(path)}, columns = {row_no: 'bigint'}, header = false, auto_detect = false, hive_partitioning = false
    )`;
}
