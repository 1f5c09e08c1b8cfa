import { aliased, join, name, type Sql, sql } from '../../sql/sql.ts';
import { RECORD_COLUMN, type View } from '../translate.ts';
import { duckName, type Field, isArray, isStruct, type Type } from '../types.ts';

function structureOf(type: Type): string {
  if (isArray(type)) return `[${structureOf(type.element)}]`;
  if (!isStruct(type)) return JSON.stringify(duckName(type));
  return `{${type.fields.map((field) => `${JSON.stringify(field.name)}:${structureOf(field.type)}`)}}`;
}

/** Records, with the columns `record_no` and `json`, as the view `json`. Each is parsed once. */
export function jsonView(records: Sql, fields: Field[]): View {
  const parsed = fields.length > 0 ? sql`json_transform(json, ${structureOf({ kind: 'struct', fields })})` : sql`NULL`;
  const columns = fields.map((field) => aliased([[field.name, sql`parsed[${field.name}]`]]));
  const list = join([sql`record_no AS ${name(RECORD_COLUMN)}`, ...columns]);
  return {
    name: 'json',
    fields,
    rows: sql`SELECT ${list} FROM (SELECT record_no, ${parsed} AS parsed FROM (${records}))`,
  };
}
