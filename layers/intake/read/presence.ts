import { join, type Sql, sql } from '../../sql/index.ts';
import type { Chunk, Part } from '../chunk.ts';
import { columnKey, type DerivedColumn, type TableSource } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import { hasMember, memberOf } from './json-fields.ts';
import { hasJsonRecords } from './read-texts.ts';

/** Whether a row's record has the nth column's field, even as null. `source` lists its derived columns last. */
export function hasField(chunk: Chunk, { columns }: TableSource, n: number): Sql {
  const column: Partial<DerivedColumn> = columns[n] ?? {};
  const isDerived = column.places !== undefined;

  function isAtTop(name: string, position: number): Sql {
    if (hasJsonRecords(chunk)) return sql`list_contains(json_keys, ${columnKey(name)})`;
    // Only a delimited file's layout says which of several possible columns it has.
    const isInFile = ({ layout }: Part) =>
      layout.format === 'delimited' ? (layout.positions[position] ?? -1) >= 0 : !isDerived || !name.includes('.');
    return sql`${chunk.parts.some(isInFile)}`;
  }

  const tests = (column.places ?? [[column.name ?? '']]).map(([top = '', ...keys]) => {
    const position = isDerived ? columns.findIndex(({ name, isCarrier }) => isCarrier && name === top) : n;
    const last = keys.pop();
    if (last === undefined) return isAtTop(top, position);
    return hasMember(
      keys.reduce((json, key) => memberOf(json, columnKey(key)), textOf(position)),
      columnKey(last),
    );
  });
  return sql`CASE WHEN ${textOf(n)} IS NOT NULL THEN true ELSE ${join(tests, sql` OR `)} END`;
}
