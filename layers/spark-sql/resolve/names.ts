import { suggestion } from '../../base/suggestion.ts';
import { valueAt } from '../builtins/maps.ts';
import { applied } from '../builtins/table.ts';
import { castTo } from '../casts/cast.ts';
import { refuse } from '../refusal.ts';
import type { Expression } from '../syntax/ast.ts';
import { isArray, isIntegral, isMap, isStruct, sparkName } from '../types.ts';
import { constantOf, fieldOf, literal, mapped, type Value } from '../value.ts';
import type { Column } from './relation.ts';

export const sameName = (a: string | undefined, b: string | undefined) =>
  a !== undefined && a.toLowerCase() === b?.toLowerCase();

export const endsWithNames = (path: string[], end: string[]) =>
  end.length <= path.length && end.every((name, n) => sameName(name, path[path.length - end.length + n]));

/** Whether these names lead to the column's table: its qualifier, perhaps after its schema and its catalog. */
export const isQualifiedBy = ({ namespace = [], qualifier }: Column, names: string[]) =>
  qualifier !== undefined && endsWithNames([...namespace, qualifier], names);

/** The column that a path starts with, and the fields that follow it. The longest qualifier counts. */
export function findColumn(columns: Column[], path: string[]): { column: Column; fields: string[] } | undefined {
  for (let length = Math.min(path.length - 1, 3); length >= 0; length--) {
    const isReached = (column: Column) =>
      length > 0 ? isQualifiedBy(column, path.slice(0, length)) : !column.isHidden;
    const [column, ...others] = columns.filter((each) => sameName(each.name, path[length]) && isReached(each));
    if (others.some((other) => other.origin !== column?.origin))
      refuse(`The name ${path.join('.')} is ambiguous: several columns have it`);
    if (column) return { column, fields: path.slice(length + 1) };
  }
  return undefined;
}

/** As in GROUP BY ALL and ORDER BY ALL, unless a column has that name. */
export const isTheWordAll = (node: Expression, columns: Column[]) =>
  node.kind === 'column' && sameName(node.path.join('.'), 'all') && !findColumn(columns, node.path);

export function noSuchColumn(columns: Column[], path: string[]): never {
  const isQualified = path.length > 1 && columns.some(({ qualifier }) => sameName(qualifier, path[0]));
  const name = path[isQualified ? 1 : 0] ?? '';
  const names = columns.map((column) => column.name);
  const hint = suggestion(name, names) || (names.length > 0 ? `. There are: ${names.slice(0, 20).join(', ')}` : '');
  return refuse(`There is no column ${name}${hint}`);
}

/** A struct's field, that field of each struct in an array, or a map's value. */
export function member(base: Value, name: string): Value {
  const { type } = base;
  if (isMap(type)) return { ...valueAt(base, castTo(literal('string', name), type.key)), name };
  if (isArray(type) && isStruct(type.element)) return { ...mapped(base, (element) => member(element, name)), name };
  if (!isStruct(type)) refuse(`${base.name ?? 'The value'} is ${sparkName(type)}, so it has no field ${name}`);
  const field = type.fields.find((candidate) => sameName(candidate.name, name));
  if (!field)
    refuse(
      `${base.name ?? 'The struct'} has no field ${name}${suggestion(
        name,
        type.fields.map((known) => known.name),
      )}`,
    );
  return { ...fieldOf(base, field), name };
}

export function indexed(base: Value, index: Value): Value {
  const { type } = base;
  if (isMap(type))
    return valueAt(base, index.type === 'string' || type.key === 'string' ? castTo(index, type.key) : index);
  if (isArray(type) && isIntegral(index.type)) return applied('[]', base, index);
  return index.type === 'string'
    ? member(base, constantOf(index))
    : refuse(`${sparkName(type)} cannot be indexed by ${sparkName(index.type)}`);
}
