import { intervalAsText } from '../intervals.ts';
import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { isArray, isDecimal, isFloating, isInterval, isMap, isStruct, isTime } from '../types.ts';
import { allFieldsOf, duck, mapped, mappedEntries, typed, unlessNull, type Value } from '../value.ts';

/** A value as Spark prints it. The value is used several times, so it should be cheap. */
export function toText(value: Value, isTry = false): string {
  const { type } = value;
  const inner = (item: Value) => typed('string', `coalesce(${toText(item, isTry)}, 'null')`);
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
    return (
      isTry ? script('round', 'string', [value, type.scale, 'half-up']) : script('showDecimal', 'string', [value])
    ).sql;
  if (type === 'binary')
    return duck`CASE WHEN ${value} IS NOT NULL
      THEN coalesce(try(decode(${value})), ${script('decode', 'string', [value, 'utf-8'])}) END`;
  if (isInterval(type)) return intervalAsText(value, type);
  if (type === 'interval') refuse('What make_interval gives can only be added to a time, or taken from one');
  // Java gives a year before 1 or past 9999 a sign.
  if (isTime(type))
    return duck`CASE WHEN year(${value}) BETWEEN 1 AND 9999 THEN CAST(${value} AS VARCHAR)
      WHEN ${value} IS NOT NULL THEN printf(CASE WHEN year(${value}) = 0 THEN '%04d' ELSE '%+05d' END, year(${value}))
        || regexp_replace(CAST(${value} AS VARCHAR), '^\d+| \(BC\)', '', 'g') END`;
  return duck`CAST(${value} AS VARCHAR)`;
}
