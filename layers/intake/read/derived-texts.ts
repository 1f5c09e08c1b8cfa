import type { Sql } from '../../sql/sql.ts';
import { join, sql } from '../../sql/sql.ts';
import type { TableSource } from '../source.ts';
import { columnKey } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import { memberOf } from './json-fields.ts';
import { asWholeNumber } from './read-texts.ts';

/** Adds the texts of a source's derived columns, which are numbered after its own. */
export function withDerivedTexts(texts: Sql, { columns, derived = [] }: TableSource): Sql {
  if (derived.length === 0) return texts;
  const added = derived.map(({ places, isKey, type }, n) => {
    const candidates = places.map(([carrier, ...keys]) => {
      const whole = textOf(columns.findIndex(({ name, isCarrier }) => isCarrier && name === carrier));
      const text = sql`nullif(${keys.reduce((json, key) => memberOf(json, columnKey(key)), whole)}, '')`;
      return isKey && type === 'text' && keys.length > 0 ? asWholeNumber(text, whole) : text;
    });
    return sql`coalesce(${join(candidates)}) AS ${textOf(columns.length + n)}`;
  });
  return sql`SELECT *, ${join(added)} FROM (${texts})`;
}
