import { MAX_JSON_FIELDS } from '../../base/limits.ts';
import type { Inferred } from '../../spark-sql/json-schema/infer-shape.ts';
import { parsedRecord } from '../../spark-sql/json-schema/json-view.ts';
import { fieldCountOf, losesKind, mergeShapes, schemaOf, tooManyFields } from '../../spark-sql/json-schema/shape.ts';
import { misfits } from '../../spark-sql/json-schema/typed-json.ts';
import { sameName } from '../../spark-sql/resolve/names.ts';
import { type Field, isArray, isStruct, sameType, type Type } from '../../spark-sql/types.ts';
import { sql, verbatim } from '../../sql/index.ts';
import { allJsonRecords, lookAtJson } from '../json-records.ts';
import type { FileFormat } from './file-source.ts';

/** Whether a type holds all values of a shape as DuckDB reads them. */
function holds(type: Type | undefined, shape: Type): boolean {
  if (shape === 'void' || type === 'string') return true;
  if (isArray(shape)) return type !== undefined && isArray(type) && holds(type.element, shape.element);
  if (!isStruct(shape))
    return type !== undefined && (sameType(type, shape) || (type === 'double' && shape === 'bigint'));
  if (type !== undefined && !isStruct(type)) return false;
  const fields = type?.fields ?? [];
  return shape.fields.every(
    ({ name, type: inner }) =>
      fields.some((field) => field.refusal && sameName(field.name, name)) ||
      holds(fields.find((field) => field.name === name)?.type, inner),
  );
}

export const jsonFiles: FileFormat<Inferred> = {
  name: 'JSON',

  look: lookAtJson,

  async fieldsOf(found, _layouts, { infersTypes }) {
    const shape = found.map((each) => each.shape).reduce(mergeShapes, 'void');
    const own = isStruct(shape) ? shape.fields : [];
    const asText = own.map(({ name }): Field => ({ name, type: 'string' }));
    if (!infersTypes) return schemaOf({ kind: 'struct', fields: asText });
    if (fieldCountOf(shape) > MAX_JSON_FIELDS) throw tooManyFields();
    const isVoid = ({ name, refusal }: Field) =>
      !refusal && own.some((each) => each.name === name && each.type === 'void');
    return schemaOf(shape).map((field) => (isVoid(field) ? { ...field, type: 'void' } : field));
  },

  async read(run, chunk, source, fields, { shape, isMixed }) {
    const type: Type = { kind: 'struct', fields };
    const hasMisfits = !holds(type, shape);
    const parsed = parsedRecord(fields, { hasMisfits, isMixed: isMixed || losesKind(shape, type) });
    const unheld = hasMisfits ? verbatim(misfits('json', fields)) : sql`CAST(NULL AS varchar[])`;
    return {
      rows: sql`
        SELECT * EXCLUDE (json), ${parsed} AS parsed, ${unheld} AS unheld
        FROM (${await allJsonRecords(run, chunk)})`,
      values: fields.map(({ name, type, refusal }) => ({ value: refusal ? sql`NULL` : sql`parsed[${name}]`, type })),
      lost: sql`unheld[1]`,
      misfit: sql`${`${source.name}.`} || nullif(unheld[2], '') || ' does not fit its column'`,
    };
  },
};
