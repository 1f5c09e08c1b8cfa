import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { isArray, isDecimal, isFloating, isMap, isStruct } from '../types.ts';
import { allFieldsOf, duck, mapped, mappedEntries, typed, unlessNull, type Value } from '../value.ts';

/** A value as Spark prints it. The value is used several times, so it should be cheap. */
export function toText(value: Value): string {
  const { type } = value;
  const inner = (item: Value) => typed('string', `coalesce(${toText(item)}, 'null')`);
  const listed = (items: Value) => duck`coalesce(list_aggregate(${items}, 'string_agg', ', '), '')`;
  const guarded = (sql: string) => unlessNull([value], typed('string', sql)).sql;

  if (isArray(type)) return guarded(`'[' || ${listed(mapped(value, inner))} || ']'`);
  if (isMap(type))
    return guarded(
      `'{' || ${listed(
        mappedEntries(value, (key, item) => typed('string', duck`${inner(key)} || ' -> ' || ${inner(item)}`)),
      )} || '}'`,
    );
  if (isStruct(type)) return guarded(duck`'{' || concat_ws(', ', ${allFieldsOf(value).map(inner)}) || '}'`);
  if (isFloating(type)) {
    return duck`CASE WHEN ${value} = 0 OR abs(${value}) >= 1e-3 AND abs(${value}) < 1e7 THEN CAST(${value} AS VARCHAR)
      ELSE ${script('showDouble', 'string', [value])} END`;
  }
  // DuckDB leaves out the zero of 0.5 when the type has no room for it, and Java turns to an exponent below 0.000001.
  if (isDecimal(type) && (type.scale > 6 || type.scale === type.precision))
    return script('showDecimal', 'string', [value]).sql;
  if (type === 'binary')
    return duck`CASE WHEN ${value} IS NOT NULL
      THEN coalesce(try(decode(${value})), ${script('decode', 'string', [value, 'utf-8'])}) END`;
  if (type === 'interval') refuse('An interval can only be added to a date or a timestamp, or taken from one');
  return duck`CAST(${value} AS VARCHAR)`;
}
