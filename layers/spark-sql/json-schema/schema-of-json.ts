import { isWholeNumber, type Json, membersOf, numberIn } from '../java/jackson.ts';
import { arrayOf, decimal, isArray, isStruct, sparkName, type Type } from '../types.ts';
import { mergeShapes, structShape } from './shape.ts';

function shapeOf(json: Json): Type {
  if (json === null || json === '') return 'void';
  if (typeof json !== 'object') return typeof json === 'string' ? 'string' : 'boolean';
  if (Array.isArray(json)) return arrayOf(json.map(shapeOf).reduce(mergeShapes, 'void'));
  const number = numberIn(json);
  if (number === undefined)
    return structShape(membersOf(json)?.map(([name, value]) => ({ name, type: shapeOf(value) })) ?? []);
  if (!isWholeNumber(number)) return 'double';
  const digits = number.replace('-', '').length;
  return BigInt.asIntN(64, BigInt(number)) === BigInt(number) ? 'bigint' : digits > 38 ? 'double' : decimal(digits, 0);
}

/** Undefined for an object without fields, which Spark leaves out. */
function written(shape: Type): string | undefined {
  if (isArray(shape)) {
    const element = written(shape.element);
    return element && `ARRAY<${element}>`;
  }
  if (!isStruct(shape)) return shape === 'void' ? 'STRING' : sparkName(shape).toUpperCase();
  const fields = shape.fields.flatMap(({ name, type }) => {
    const quoted = /^\w+$/.test(name) && !/^\d+$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;
    const own = written(type);
    return own ? `${quoted}: ${own}` : [];
  });
  return fields.length > 0 ? `STRUCT<${fields.join(', ')}>` : undefined;
}

/** The type that Spark infers from one JSON text, as SQL. */
export const schemaOfJson = (json: Json) =>
  written(shapeOf(json)) ?? (Array.isArray(json) ? 'ARRAY<STRUCT<>>' : 'STRUCT<>');
