import { around, jsonText, payloadTime } from '../../layers/job/events.ts';
import { InputError, joinedTexts } from '../../layers/job/steps.ts';
import {
  type Column,
  type ColumnType,
  cast,
  isDecimalType,
  join,
  type ScalarType,
  type Sql,
  sql,
  transform,
} from '../../layers/sql/index.ts';

/* A table's values as JSON, for DuckDB. */

/** `product_id`, `PRODUCT_ID` and `ProductId` all become `productId`. */
export function camelCase(name: string): string {
  const words = name.split(/[\s_-]+/).filter(Boolean);
  const parts = words.map((word, n) => {
    const [first = '', ...rest] = word === word.toUpperCase() ? word.toLowerCase() : word;
    return (n === 0 ? first.toLowerCase() : first.toUpperCase()) + rest.join('');
  });
  return parts.join('') || name;
}

/** Throws if two columns, or two fields of a struct, would get the same name. */
export function checkNames(table: string, columns: Column[]): void {
  const seen = new Map<string, string>();
  for (const { name, type } of columns) {
    const other = seen.get(camelCase(name));
    if (other)
      throw new InputError(`${table} has ${other} and ${name}, which would both be ${camelCase(name)}. Rename one.`);
    seen.set(camelCase(name), name);
    checkNames(table, fieldsIn(type));
  }
}

function fieldsIn(type: ColumnType): Column[] {
  if (typeof type === 'string') return [];
  return type.kind === 'struct' ? type.fields : fieldsIn(type.kind === 'array' ? type.element : type.value);
}

export function textOf(value: Sql, type: ScalarType, timeZone: string): Sql {
  if (type === 'timestamp') return payloadTime(value, timeZone);
  if (type === 'binary') return sql`to_base64(${value})`;
  if (type === 'float' || type === 'double')
    return sql`CASE ${cast(value, 'text')} WHEN 'inf' THEN 'Infinity' WHEN '-inf' THEN '-Infinity'
      ELSE CASE WHEN isnan(${value}) THEN 'NaN' ELSE ${cast(value, 'text')} END END`;
  // DuckDB writes no 0 before the point if the type has no digit there.
  const lacksZero = isDecimalType(type) && /\((\d+),\1\)/.test(type);
  return lacksZero ? sql`regexp_replace(${cast(value, 'text')}, '0?\\.', '0.')` : cast(value, 'text');
}

const listed = (open: string, items: Sql, close: string) => sql`(${open} || ${joinedTexts(items, ',')} || ${close})`;

/** NULL if the value is. A struct leaves out its nulls, and a list or a map keeps them. */
export function jsonOf(value: Sql, type: ColumnType, timeZone: string, depth = 0): Sql {
  const inner = (item: Sql, of: ColumnType) => sql`coalesce(${jsonOf(item, of, timeZone, depth + 1)}, 'null')`;
  if (typeof type === 'string') {
    const text = textOf(value, type, timeZone);
    if (type === 'text') return sql`${jsonText(value)}`;
    if (['timestamp', 'date', 'binary'].includes(type)) return sql`('"' || ${text} || '"')`;
    const isWord = (type === 'float' || type === 'double') && sql`NOT isfinite(${value})`;
    return isWord ? sql`CASE WHEN ${isWord} THEN '"' || ${text} || '"' ELSE ${text} END` : text;
  }
  if (type.kind === 'array')
    return listed(
      '[',
      transform(value, depth, (item) => inner(item, type.element)),
      ']',
    );
  if (type.kind === 'map') {
    const entries = transform(sql`map_entries(${value})`, depth, (entry) => {
      const key = sql`${entry}['key']`;
      const text = typeof type.key === 'string' ? textOf(key, type.key, timeZone) : inner(key, type.key);
      return sql`${jsonText(text)} || ':' || ${inner(sql`${entry}['value']`, type.value)}`;
    });
    return listed('{', entries, '}');
  }
  const members = type.fields.map((field) =>
    around(
      `${JSON.stringify(camelCase(field.name))}:`,
      jsonOf(sql`${value}[${field.name}]`, field.type, timeZone, depth),
    ),
  );
  return sql`CASE WHEN ${value} IS NOT NULL THEN '{' || concat_ws(',', ${join(members)}) || '}' END`;
}
