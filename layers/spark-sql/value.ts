import { checksumOf } from '../base/checksum.ts';
import { duckdbDialect } from '../sql/index.ts';
import { athenaName } from './column-types.ts';
import { currentOffset, keepingMode } from './mode.ts';
import { refuse } from './refusal.ts';
import { asMap, duckName, elementOf, type Field, fieldsOf, structOf, type Type } from './types.ts';

/** A resolved expression: DuckDB SQL that needs no brackets around it, and its type in Spark. */
export interface Value {
  sql: string;
  type: Type;
  /** The text of a literal; null for NULL. For a map of literal texts, its entries as JSON. */
  constant?: string | null;
  /** What Spark calls it when it is given no alias. */
  name?: string;
  /** Set if it is a lambda, which only a function can take. */
  lambda?: { parameters: number; apply(args: Value[]): Value };
  /** See `withAthena`. A copy of the value that has other SQL than `of` has lost it. */
  onAthena?: { of: string; subject: string; at?: number; write?(): Pieces | undefined };
}

/** SQL whose values are written only when it is known which engine will work each of them out. */
export interface Pieces {
  pieces: (string | Value)[];
}

/** DuckDB SQL in which values stand for their SQL. Users' text comes in only through `quoted` and `identifier`. */
export function duck(strings: TemplateStringsArray, ...parts: (Value | Value[] | string | number | bigint)[]): string {
  const sqlOf = (part: (typeof parts)[number]): string =>
    Array.isArray(part) ? part.map(sqlOf).join(', ') : typeof part === 'object' ? part.sql : String(part);
  return String.raw(strings, ...parts.map(sqlOf));
}

type Piece = Value | Pieces | string | number | bigint;

export function separated(parts: Piece[], separator: string): Pieces {
  const piecesOf = (part: Piece) => (typeof part !== 'object' ? [`${part}`] : 'pieces' in part ? part.pieces : [part]);
  return { pieces: parts.flatMap((part, n) => [n > 0 ? separator : '', ...piecesOf(part)]) };
}

/** Like `duck`, for SQL that Athena takes. If DuckDB takes it too, `duckOf` gives it for DuckDB. */
export function athena(strings: TemplateStringsArray, ...parts: (Piece | Piece[])[]): Pieces {
  const filled = parts.map((part) => (Array.isArray(part) ? separated(part, ', ') : part));
  return separated(
    strings.raw.flatMap((text, n) => [text, filled[n] ?? '']),
    '',
  );
}

export const duckOf = ({ pieces }: Pieces) => pieces.map((piece) => duck`${piece}`).join('');

/**
 * Says how Athena works the value out, with the same result and in SQL that needs no brackets around it. If it cannot,
 * `subject` is named as the cause.
 */
export function withAthena(value: Value, subject: string, write?: () => Pieces | undefined): Value {
  return { ...value, onAthena: { of: value.sql, subject, at: currentOffset(), write: write && keepingMode(write) } };
}

/** A value whose SQL both engines take. */
export const shared = (type: Type, pieces: Pieces) => withAthena({ sql: duckOf(pieces), type }, '', () => pieces);

export const athenaCast = (type: Type, value: Piece) => athena`CAST(${value} AS ${athenaName(type)})`;

/** Without its name, and no longer known to be a literal. */
export const bare = ({ sql, type, onAthena }: Value): Value => ({ sql, type, onAthena });

export const quoted = duckdbDialect.text;
export const identifier = duckdbDialect.name;

export const typed = (type: Type, sql: string): Value => ({ sql: `CAST(${sql} AS ${duckName(type)})`, type });

export function nullOf(type: Type): Value {
  return withAthena({ ...typed(type, 'NULL'), constant: null }, 'NULL', () => athenaCast(type, 'NULL'));
}

export function literal(type: Type, text: string): Value {
  const value = { ...typed(type, quoted(text)), constant: text };
  return withAthena(value, 'a literal', () => athenaCast(type, quoted(text)));
}

export function constantOf(value: Value | undefined): string {
  return typeof value?.constant === 'string' ? value.constant : refuse('This argument must be a literal');
}

export function integerOf(value: Value | undefined): number {
  const text = constantOf(value);
  return /^-?\d{1,9}$/.test(text) ? Number(text) : refuse('This argument must be a whole number');
}

let depth = 0;

/**
 * Lends `body` a lambda variable. It is named after its depth and what it stands for, so that it hides no other, and
 * equal expressions give equal SQL, by which GROUP BY recognizes them.
 */
export function withVariable(standsFor: string, body: (variable: string) => Value): Value {
  try {
    return body(`v${depth++}_${checksumOf(standsFor).slice(0, 6)}`);
  } finally {
    depth--;
  }
}

const isCheap = ({ sql, constant }: Value) => constant !== undefined || /^\w+(\['[^']*'\])*$/.test(sql);

/** Lets `body` use values many times, though each is computed once. DuckDB has no `let`, but it has lambdas. */
export function sharing(values: Value[], body: (values: Value[]) => Value): Value {
  const costly = values.filter((value) => !isCheap(value));
  if (costly.length === 0) return body(values);
  return withVariable(duck`${costly}`, (variable) => {
    const slot = (value: Value) => `${variable}['s${costly.indexOf(value)}']`;
    const result = body(values.map((value) => (isCheap(value) ? value : { ...value, sql: slot(value) })));

    const uses = (value: Value) => result.sql.split(slot(value)).length - 1;
    // DuckDB allows no subquery inside a lambda.
    const canInline = (value: Value) =>
      uses(value) <= 1 && !(value.sql.includes('SELECT') && result.sql.includes('lambda'));
    if (costly.every(canInline)) {
      return { ...result, sql: costly.reduce((sql, value) => sql.replace(slot(value), () => value.sql), result.sql) };
    }
    const slots = costly.map((value, n) => `s${n} := ${value.sql}`).join(', ');
    return { ...result, sql: `list_transform([struct_pack(${slots})], lambda ${variable}: ${result.sql})[1]` };
  });
}

export function using(value: Value, body: (value: Value) => Value): Value {
  return sharing([value], ([once = value]) => body(once));
}

export function unlessNull(values: Value[], result: Value): Value {
  const tests = values.filter(({ constant }) => typeof constant !== 'string').map((value) => duck`${value} IS NULL`);
  return tests.length === 0
    ? result
    : { type: result.type, sql: duck`CASE WHEN ${tests.join(' OR ')} THEN NULL ELSE ${result} END` };
}

/** A lambda over an array's elements, and their positions from 0. */
function lambdaOver(array: Value, body: (element: Value, position: Value) => Value): Value {
  return withVariable(`each ${array.sql}`, (variable) => {
    const result = body({ sql: variable, type: elementOf(array.type) }, typed('int', `${variable}_n - 1`));
    return { type: result.type, sql: duck`lambda ${variable}, ${variable}_n: ${result}` };
  });
}

export function mapped(array: Value, body: (element: Value, position: Value) => Value): Value {
  const lambda = lambdaOver(array, body);
  return { type: { kind: 'array', element: lambda.type }, sql: duck`list_transform(${array}, ${lambda})` };
}

export function filtered(array: Value, keep: (element: Value, position: Value) => string): Value {
  const lambda = lambdaOver(array, (element, position) => ({ type: 'boolean', sql: keep(element, position) }));
  return { type: array.type, sql: duck`list_filter(${array}, ${lambda})` };
}

export function fieldOf(struct: Value, { name, type, refusal }: Field): Value {
  if (refusal) refuse(refusal);
  const field = { sql: duck`${struct}[${quoted(name)}]`, type, name };
  return withAthena(field, `the field ${name}`, () => athena`(${struct}).${identifier(name.toLowerCase())}`);
}

export const allFieldsOf = (struct: Value) => fieldsOf(struct.type).map((field) => fieldOf(struct, field));

export function packed(fields: [string, Value][]): Value {
  const type = structOf(fields.map(([name, value]) => ({ name, type: value.type })));
  const sql = `struct_pack(${fields.map(([name, value]) => duck`${identifier(name)} := ${value}`).join(', ')})`;
  return withAthena({ type, sql }, 'a struct', () =>
    athenaCast(type, athena`ROW(${fields.map(([, value]) => value)})`),
  );
}

/** An array with `body`'s result for each entry of a map. */
export function mappedEntries(map: Value, body: (key: Value, value: Value) => Value): Value {
  const types = asMap(map.type);
  const key = { name: 'key', type: types.key };
  const value = { name: 'value', type: types.value };
  const entries: Value = { sql: duck`map_entries(${map})`, type: { kind: 'array', element: structOf([key, value]) } };
  return mapped(entries, (entry) => body(fieldOf(entry, key), fieldOf(entry, value)));
}

export const entry = (key: Value, value: Value) =>
  packed([
    ['key', key],
    ['value', value],
  ]);

export function mapFromEntries(entries: Value): Value {
  const [key, value, third] = fieldsOf(elementOf(entries.type));
  if (!key || !value || third) refuse('Expected an array of structs with two fields');
  return { type: { kind: 'map', key: key.type, value: value.type }, sql: duck`map_from_entries(${entries})` };
}
