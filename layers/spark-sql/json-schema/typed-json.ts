import type { JsonOptions } from '../java/json-values.ts';
import { script } from '../scripts/script.ts';
import type { Field } from '../types.ts';
import { arrayOf, duckName, heldFields, isArray, isStruct, type Type } from '../types.ts';
import { duck, quoted, type Value } from '../value.ts';

function structureOf(type: Type): string {
  if (isArray(type)) return `[${structureOf(type.element)}]`;
  if (!isStruct(type)) return JSON.stringify(duckName(type));
  return `{${heldFields(type).map((field) => `${JSON.stringify(field.name)}:${structureOf(field.type)}`)}}`;
}

/** DuckDB's own reading, which is Spark's as long as every value is of the kind that its type says. */
export const transformed = (json: string, type: Type) => duck`json_transform(${json}, ${quoted(structureOf(type))})`;

/** Any JSON text, rewritten so that DuckDB reads it as Spark would. */
export const regularized = (json: Value, type: Type, options: JsonOptions) =>
  script('fromJson', 'string', [json, JSON.stringify({ type, options })]).sql;

/** What of a record does not fit the fields: see `misfitsOfRecord`. */
export const misfits = (column: string, fields: Field[]) =>
  script('misfitsOfRecord', arrayOf('string'), [{ sql: column, type: 'string' }, JSON.stringify(fields)]).sql;

/** For a record that DuckDB does not take: the same as standard JSON, or NULL if Spark does not take it either. */
export const repairedRecord = (column: string) =>
  script('repairRecord', 'string', [{ sql: column, type: 'string' }]).sql;
