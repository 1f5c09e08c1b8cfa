import { isDeepStrictEqual } from 'node:util';
import {
  aliased,
  type Column,
  type ColumnType,
  cast,
  exactDigitsOf,
  join,
  name,
  type ScalarType,
  type Sql,
  sql,
  transform,
} from '../../sql/index.ts';

/** Field names, and null for every element of an array. */
export type Path = (string | null)[];

/** The type that holds the values of both, if there is one. */
function widened(stored: ScalarType, incoming: ScalarType): ScalarType | undefined {
  if (stored === incoming) return stored;
  const both = [stored, incoming];
  const [a, b] = both.map(exactDigitsOf);
  if (a && b) {
    if (both.every((type) => type === 'int' || type === 'bigint')) return 'bigint';
    const whole = Math.max(a.whole, b.whole);
    const scale = Math.max(a.scale, b.scale);
    return whole + scale <= 38 ? `decimal(${whole + scale},${scale})` : undefined;
  }
  if (both.every((type) => type === 'double' || type === 'float' || exactDigitsOf(type))) return 'double';
  return both.includes('date') && both.includes('timestamp') ? 'timestamp' : undefined;
}

/** Both warehouses write these as text just as Spark does. */
export const fitsText = (type: ColumnType) =>
  type === 'int' || type === 'bigint' || type === 'boolean' || type === 'date';

type ResolveType = (path: Path, stored: ColumnType, incoming: ColumnType) => Promise<ColumnType>;

/** The stored columns, widened, and then the new ones. `resolveType` decides where no type holds both. */
export async function evolved(
  stored: Column[],
  incoming: Column[],
  resolveType: ResolveType,
  path: Path = [],
): Promise<Column[]> {
  const columns: Column[] = [];
  for (const { name, type } of stored) {
    const other = incoming.find((column) => column.name === name);
    columns.push({ name, type: other ? await evolvedType(type, other.type, resolveType, [...path, name]) : type });
  }
  return [...columns, ...incoming.filter(({ name }) => !stored.some((column) => column.name === name))];
}

async function evolvedType(
  stored: ColumnType,
  incoming: ColumnType,
  resolveType: ResolveType,
  path: Path,
): Promise<ColumnType> {
  if (isDeepStrictEqual(stored, incoming)) return stored;
  if (typeof stored === 'string' || typeof incoming === 'string') {
    return (
      (typeof stored === 'string' && typeof incoming === 'string' && widened(stored, incoming)) ||
      resolveType(path, stored, incoming)
    );
  }
  if (stored.kind === 'array' && incoming.kind === 'array') {
    return {
      kind: 'array',
      element: await evolvedType(stored.element, incoming.element, resolveType, [...path, null]),
    };
  }
  if (stored.kind !== 'struct' || incoming.kind !== 'struct') return resolveType(path, stored, incoming);
  return { kind: 'struct', fields: await evolved(stored.fields, incoming.fields, resolveType, path) };
}

/** A select list that turns rows of some columns into rows of the evolved ones. */
export function conversions(from: Column[], to: Column[]): Sql {
  return aliased(to.map((column) => [column.name, member(name(column.name), from, column, 0)]));
}

function member(value: Sql, from: Column[], to: Column, depth: number): Sql {
  const source = from.find((column) => column.name === to.name);
  return source ? converted(value, source.type, to.type, depth) : cast(null, to.type);
}

/**
 * Structs are rebuilt field by field, as Athena casts them by position. What does not convert was found to be empty.
 */
function converted(value: Sql, from: ColumnType, to: ColumnType, depth: number): Sql {
  if (isDeepStrictEqual(from, to)) return value;
  if (typeof from === 'string' || typeof to === 'string') {
    const converts =
      typeof from === 'string' &&
      typeof to === 'string' &&
      (widened(to, from) === to || (to === 'text' && fitsText(from)));
    return cast(converts ? value : null, to);
  }
  if (from.kind === 'array' && to.kind === 'array')
    return transform(value, depth, (item) => converted(item, from.element, to.element, depth + 1));
  if (from.kind !== 'struct' || to.kind !== 'struct') return cast(null, to);
  const fields = to.fields.map((field) => member(sql`(${value}).${name(field.name)}`, from.fields, field, depth));
  return sql`CASE WHEN ${value} IS NOT NULL THEN ${cast(sql`ROW(${join(fields)})`, to)} END`;
}

/** Whether a row has anything at a path: a value that is neither null nor empty text. */
export function hasValueAt([column, ...path]: Path, type: ColumnType): Sql {
  const inside = (value: Sql, [step, ...rest]: Path, depth: number): Sql => {
    if (step === undefined) return type === 'text' ? sql`coalesce(${value} <> '', false)` : sql`(${value} IS NOT NULL)`;
    if (step !== null) return inside(sql`(${value}).${name(step)}`, rest, depth);
    return sql`coalesce(contains(${transform(value, depth, (item) => inside(item, rest, depth + 1))}, true), false)`;
  };
  return inside(name(column ?? ''), path, 0);
}
