import { isDeepStrictEqual } from 'node:util';
import type { ColumnType } from '../sql/columns.ts';
import type { Sql } from '../sql/sql.ts';
import { join, name, sql } from '../sql/sql.ts';

/** A value with its fields' names changed from physical to logical, or back. The types differ in nothing else. */
export function renamed(value: Sql, from: ColumnType, to: ColumnType, depth = 0): Sql {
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
