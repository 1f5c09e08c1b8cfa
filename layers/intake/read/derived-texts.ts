import type { Run } from '../../core/workflow/run.ts';
import { join, type Sql, sql } from '../../sql/index.ts';
import { columnKey, type IntakeSettings, type TableSource } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import { memberOf } from './json-fields.ts';
import { asWrittenInJson } from './read-texts.ts';

/** Adds the texts of a source's derived columns, which are numbered after its own. */
export function withDerivedTexts(run: Run<IntakeSettings>, texts: Sql, { columns, derived = [] }: TableSource): Sql {
  if (derived.length === 0) return texts;
  const added = derived.map((column, n) => {
    const candidates = column.places.map(([carrier, ...keys]) => {
      const whole = textOf(columns.findIndex(({ name, isCarrier }) => isCarrier && name === carrier));
      const text = sql`nullif(${keys.reduce((json, key) => memberOf(json, columnKey(key)), whole)}, '')`;
      return keys.length > 0 ? asWrittenInJson(run, column, text, whole) : text;
    });
    return sql`coalesce(${join(candidates)}) AS ${textOf(columns.length + n)}`;
  });
  return sql`SELECT *, ${join(added)} FROM (${texts})`;
}
