import { aliased, join, name, type Sql, sql, verbatim } from '../../sql/sql.ts';
import { RECORD_COLUMN, type View } from '../translate.ts';
import { duckName, type Field, isArray, isStruct, type Type } from '../types.ts';

function structureOf(type: Type): string {
  if (isArray(type)) return `[${structureOf(type.element)}]`;
  if (!isStruct(type)) return JSON.stringify(duckName(type));
  return `{${type.fields.map((field) => `${JSON.stringify(field.name)}:${structureOf(field.type)}`)}}`;
}

/** The name under which records carry a partition's value, as text. */
export const partitionText = (partition: number) => name(`partition_${partition}`);

/**
 * Records, with the columns `record_no`, `json` and a `partitionText` for each partition, as the view `json`. Each is
 * parsed once. As in Spark, the partitions come last, and one that has a field's name takes that field's place.
 */
export function jsonView(records: Sql, own: Field[], partitions: Field[] = []): View {
  const parsed =
    own.length > 0 ? sql`json_transform(json, ${structureOf({ kind: 'struct', fields: own })})` : sql`NULL`;
  const byName = new Map(own.map((field) => [field.name.toLowerCase(), { field, value: sql`parsed[${field.name}]` }]));
  for (const [n, field] of partitions.entries()) {
    const inRecord = byName.get(field.name.toLowerCase())?.value ?? null;
    const typed = (text: Sql | null) => sql`TRY_CAST(CAST(${text} AS varchar) AS ${verbatim(duckName(field.type))})`;
    byName.set(field.name.toLowerCase(), {
      field,
      value: sql`coalesce(${typed(partitionText(n))}, ${typed(inRecord)})`,
    });
  }
  const fields = Array.from(byName.values(), ({ field }) => field);
  const columns = Array.from(byName.values(), ({ field, value }) => aliased([[field.name, value]]));
  const list = join([sql`record_no AS ${name(RECORD_COLUMN)}`, ...columns]);
  return {
    name: 'json',
    fields,
    rows: sql`SELECT ${list} FROM (SELECT * EXCLUDE (json), ${parsed} AS parsed FROM (${records}))`,
  };
}
